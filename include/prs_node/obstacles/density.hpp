// A row's probability density at one time, as a mixture of uniform nested ellipses.
// prs_node/planning/density.py is its twin, and explains the method.
#ifndef PRS_NODE__OBSTACLES__DENSITY_HPP_
#define PRS_NODE__OBSTACLES__DENSITY_HPP_

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include <prs_node/obstacles/interpolation.hpp>

namespace prs_node::detail
{

// k in u (1 + k (1 - u^2)), a cubic within 2 % of the distribution of a filled disc along a line.
inline constexpr double kRoundness = 0.4;
inline constexpr double kTailFreedom = 4.0;  // Past the levels, the tail falls with this power.
inline constexpr double kTailStep = 2.0;  // Each ellipse of the tail is so much wider than the last.

using PerEllipse = std::array<double, kMaxLevels + 2>;

// In the frame of the object's box.
struct Density
{
  std::size_t count;      // Of ellipses.
  PerEllipse size, mass;  // Each one's mean radius, ascending, and its probability.
  double xx, xy, yy;      // Their shape, with the determinant 1,
  double skew_x, skew_y;  // their middle, from the centre, for each metre of mean radius,
  double upright;         // and their half height for each metre of it.
  double cos, sin;        // Of the box's yaw.
  double half_length, half_width, half_height, margin;
  double padding;         // The margin, plus the radius of a footprint that has no yaw.

  // The geometric mean size.
  double core() const
  {
    double total = 0;
    for (std::size_t j = 0; j < count; ++j) {
      total += mass[j] * std::log(size[j]);
    }
    return std::exp(total);
  }

  // The half width along a unit direction of the ellipse whose size is 1.
  double along(double a, double b) const
  {
    return std::sqrt(xx * a * a + 2 * xy * a * b + yy * b * b);
  }
};

inline double clamped(double value, double limit)
{
  const double raised = value > -limit ? value : -limit;  // By value, so that loops vectorise.
  return raised < limit ? raised : limit;
}

// Gives the sizes their masses, and adds the tail. A ring that is denser than the one inside it is
// pooled with that, so no mass is negative.
inline void weigh(const std::vector<double> & shares, int dimensions, Density & own)
{
  PerEllipse & size = own.size, & within = own.mass;  // Until the last loop, the share within.
  const auto volume = [&](double s) {return s * s * (dimensions == 3 ? s : 1.0);};
  const auto ring = [&](std::size_t j) {
      return (within[j] - (j ? within[j - 1] : 0)) / (volume(size[j]) - volume(j ? size[j - 1] : 0));
    };
  const std::size_t levels = shares.size();
  std::copy(shares.begin(), shares.end(), within.begin());
  size[levels] = size[levels - 1] * kTailStep;
  within[levels] = 1 - (1 - shares.back()) / std::pow(kTailStep, kTailFreedom);
  size[levels + 1] = size[levels] * kTailStep;
  within[levels + 1] = 1;
  std::size_t count = 0;
  for (std::size_t j = 0; j < levels + 2; ++j, ++count) {
    const double own_size = size[count] = size[j], own_share = within[count] = within[j];
    while (count && ring(count) >= ring(count - 1)) {
      size[--count] = own_size;
      within[count] = own_share;
    }
  }
  double outer = 0;
  for (std::size_t j = count; j-- > 0; ) {
    const double density = ring(j);
    own.mass[j] = (density - outer) * volume(size[j]);
    outer = density;
  }
  own.count = count;
}

inline Density density_of(const Scene & scene, const Track & track, const Blend & blend)
{
  Density own{};
  double xx = 0, xy = 0, yy = 0, kx = 0, ky = 0, height = 0, total = 0;
  const auto add = [&](const Set & set, const Part & part, double share) {
      const double radius = std::sqrt(std::sqrt(part.xx * part.yy - part.xy * part.xy));
      for (std::size_t j = 0; j < set.levels.size(); ++j) {
        own.size[j] += share * blend.growth * radius * set.levels[j];
      }
      xx += share * part.xx / radius;  // The larger of the two decides the shape.
      xy += share * part.xy / radius;
      yy += share * part.yy / radius;
      kx += share * part.skew_x;
      ky += share * part.skew_y;
      height += share * set.z_spread;
      total += share * radius;
      own.margin += share * set.margin;
    };
  add(*blend.earlier_set, *blend.earlier, 1 - blend.share);
  add(*blend.later_set, *blend.later, blend.share);
  weigh(scene.level_shares, scene.dimensions, own);

  const bool any_yaw = std::isnan(track.yaw);
  own.padding = own.margin + (any_yaw ? std::hypot(track.length / 2, track.width / 2) : 0.0);
  own.half_length = any_yaw ? 0.0 : track.length / 2;
  own.half_width = any_yaw ? 0.0 : track.width / 2;
  own.half_height = track.height / 2;
  const double cos = own.cos = any_yaw ? 1.0 : std::cos(track.yaw);
  const double sin = own.sin = any_yaw ? 0.0 : std::sin(track.yaw);
  const double norm = 1 / std::sqrt(xx * yy - xy * xy);
  own.xx = norm * (xx * cos * cos + 2 * xy * cos * sin + yy * sin * sin);
  own.xy = norm * ((yy - xx) * cos * sin + xy * (cos * cos - sin * sin));
  own.yy = norm * (xx * sin * sin - 2 * xy * cos * sin + yy * cos * cos);
  own.skew_x = (kx * cos + ky * sin) / total;
  own.skew_y = (ky * cos - kx * sin) / total;
  own.upright = height / total;
  return own;
}

// The unit normal of the line that best parts a disc at (x, y) from the object, in the box's frame.
inline Vertex direction(const Density & own, double core, double x, double y, double reach)
{
  // Within the box, a trace of the way from its spine decides; at its centre, any direction does.
  const double spine = own.half_length - own.half_width;
  double qx = x - clamped(x, own.half_length), qy = y - clamped(y, own.half_width);
  qx += 1e-6 * (x - clamped(x, spine > 0 ? spine : 0.0)) + 1e-30;
  qy += 1e-6 * (y - clamped(y, spine < 0 ? -spine : 0.0));
  const double squared = reach * reach, beyond = qx * qx + qy * qy - squared;
  const double weight = (beyond > 0 ? beyond : 0.0) / (own.xx + own.yy) + core * core;
  const double a = (weight * own.yy + squared) * qx - weight * own.xy * qy;
  const double b = (weight * own.xx + squared) * qy - weight * own.xy * qx;
  const double inverse = 1 / std::sqrt(a * a + b * b);
  return {a * inverse, b * inverse};
}

}  // namespace prs_node::detail

#endif  // PRS_NODE__OBSTACLES__DENSITY_HPP_
