// Half-planes that an object crosses with a given chance.
// prs_node/planning/chance_planes.py is its twin.
#ifndef PRS_NODE__OBSTACLES__CHANCE_PLANES_HPP_
#define PRS_NODE__OBSTACLES__CHANCE_PLANES_HPP_

#include <algorithm>
#include <cmath>

#include <prs_node/obstacles/clearance.hpp>
#include <prs_node/obstacles/density.hpp>

namespace prs_node::detail
{

// The mixture's tail ends. For a smaller chance than this, its power law is continued.
inline constexpr double kRarest = 1e-4;
inline constexpr int kNewtonSteps = 60;  // It takes about six.
inline constexpr double kSettled = 1e-12;

// The x that the mixture exceeds along a line with this chance, for round ellipses.
inline double quantile(const Density & own, double skew, double chance)
{
  const double widest = own.size[own.count - 1];
  double low = (skew - 1) * widest, high = (skew + 1) * widest, x = 0;
  for (int step = 0; step < kNewtonSteps; ++step) {
    double excess = -chance, slope = 0;
    for (std::size_t j = 0; j < own.count; ++j) {
      const double u = clamped(x / own.size[j] - skew, 1.0);
      excess += own.mass[j] * (1 - u * (1 + kRoundness * (1 - u * u))) / 2;
      if (std::abs(u) < 1) {
        slope += own.mass[j] * (1 + kRoundness * (1 - 3 * u * u)) / (2 * own.size[j]);
      }
    }
    if (std::abs(excess) < kSettled) {
      break;
    }
    (excess > 0 ? low : high) = x;
    const double next = x + excess / slope;
    x = low < next && next < high ? next : (low + high) / 2;
  }
  return x;
}

struct Gap
{
  double metres, spread;
};

// A normal's horizontal and vertical part.
inline Vertex tilt(Gap beside, Gap above, double radius)
{
  const double cos = beside.metres / std::pow(beside.spread + radius, 2);
  const double sin = above.metres / std::pow(above.spread + radius, 2);
  if (std::min(cos, sin) > 0) {
    return {cos / std::hypot(cos, sin), sin / std::hypot(cos, sin)};
  }
  return beside.metres / beside.spread >= above.metres / above.spread ? Vertex{1, 0} : Vertex{0, 1};
}

// The plane that faces a disc at `p`, from the centre. Its normal does not depend on the chance.
inline Plane chance_plane(const Density & own, const Point & p, double radius, double chance)
{
  const double x = p.x * own.cos + p.y * own.sin, y = p.y * own.cos - p.x * own.sin;
  const double core = own.core();
  auto [a, b] = direction(own, core, x, y, radius + own.padding);
  double body = own.padding + own.half_length * std::abs(a) + own.half_width * std::abs(b);
  double along = own.along(a, b), skew = a * own.skew_x + b * own.skew_y, up = 0;
  if (own.upright > 0) {
    const double tall = own.half_height + own.margin;
    const auto [cos, sin] =
      tilt({a * x + b * y - body, along * core}, {std::abs(p.z) - tall, own.upright * core}, radius);
    a *= cos;
    b *= cos;
    skew *= cos;
    up = std::copysign(sin, p.z);
    along = std::hypot(cos * along, sin * own.upright);
    body = cos * body + sin * tall;
  }
  const double beyond = along * quantile(own, skew / along, std::max(chance, kRarest)) *
    std::pow(std::max(kRarest / chance, 1.0), 1 / kTailFreedom);
  return {{a * own.cos - b * own.sin, a * own.sin + b * own.cos, up}, body + beyond};
}

}  // namespace prs_node::detail

#endif  // PRS_NODE__OBSTACLES__CHANCE_PLANES_HPP_
