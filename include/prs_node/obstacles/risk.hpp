// The chance of contact: each object's probability within reach of a disc, joined over objects.
// prs_node/planning/risk.py is its twin, and explains the method.
#ifndef PRS_NODE__OBSTACLES__RISK_HPP_
#define PRS_NODE__OBSTACLES__RISK_HPP_

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <prs_node/obstacles/density.hpp>

namespace prs_node::detail
{

// Half the width of the rectangle that has a unit disc's length and area: pi / 4.
inline constexpr double kSquared = 0.78539816339744831;
// A tail is cut below this risk and this share of the peak.
inline constexpr double kNegligible = 1e-5, kNegligibleShare = 1e-3;

// The share of the span from -1 to 1 that lies within `half` of `middle`.
inline double overlap(double middle, double half)
{
  return 0.5 * (clamped(middle + half, 1.0) - clamped(middle - half, 1.0));
}

// One row at one time, against discs of one radius.
class Contact
{
public:
  Contact(const Scene & scene, const Track & track, const Blend & blend, double radius, double tolerance)
  : own_(density_of(scene, track, blend)), centre_(blend.centre), weight_(blend.weight),
    radius_(radius), used_(own_.count)
  {
    const double body = radius + own_.padding + std::hypot(own_.half_length, own_.half_width);
    const double middle = (own_.xx + own_.yy) / 2;
    const double stretch = std::sqrt(middle + std::sqrt(std::max(middle * middle - 1, 0.0))) +
      std::hypot(own_.skew_x, own_.skew_y);
    const auto most = [&](std::size_t j) {
        return own_.mass[j] * std::pow(std::min(body / own_.size[j], 1.0), 2);
      };
    double peak = 0;
    for (std::size_t j = 0; j < own_.count; ++j) {
      reach_[j] = std::pow(body + stretch * own_.size[j], 2);
      peak += most(j);
    }
    double cut = most(used_ - 1);
    const double negligible = std::max(std::min(kNegligible, kNegligibleShare * peak), tolerance);
    while (used_ > 1 && cut <= negligible) {
      cut += most(--used_ - 1);
    }
  }

  // The squared distance from the centre beyond which no disc is touched.
  double reach() const {return reach_[used_ - 1];}

  // Adds the row's chance of touching each disc.
  void add_to(std::vector<double> & chances, const std::vector<Point> & points) const
  {
    const double core = own_.core(), limit = reach();
    Block block;
    for (std::size_t i = 0; i < points.size(); ) {
      std::size_t count = 0;
      double least = kInfinity;
      for (; i < points.size() && count < kBlock; ++i) {
        const double dx = points[i].x - centre_.x, dy = points[i].y - centre_.y;
        const double x = dx * own_.cos + dy * own_.sin, y = dy * own_.cos - dx * own_.sin;
        block.index[count] = i;
        block.x[count] = x;
        block.y[count] = y;
        block.z[count] = own_.upright > 0 ? points[i].z - centre_.z : 0.0;
        least = std::min(least, block.square[count] = x * x + y * y);
        count += block.square[count] < limit;
      }
      std::fill_n(block.chance.begin(), count, 0.0);
      const double ball = radius_ + own_.margin;
      double inner = 0;
      for (std::size_t slab = 0; slab < (own_.upright > 0 ? kSlabs.size() : 1); ++slab) {
        const double outer = own_.half_height + kSlabs[slab][1] * ball;
        project(block, count, core, radius_ - (1 - kSlabs[slab][0]) * ball);
        for (std::size_t j = used_; j-- > 0 && least < reach_[j]; ) {
          own_.upright > 0 ? add_ellipse<true>(block, count, j, inner, outer) :
          add_ellipse<false>(block, count, j, inner, outer);
        }
        inner = outer;
      }
      for (std::size_t k = 0; k < count; ++k) {
        chances[block.index[k]] += block.chance[k];
      }
    }
  }

private:
  // The points within reach are taken so many at a time, in arrays whose loops vectorise.
  static constexpr std::size_t kBlock = 64;
  // Two cylinders' radii and half heights, which make a unit ball.
  static constexpr std::array<std::array<double, 2>, 2> kSlabs{{{1.0, 0.45}, {0.7, 0.95}}};
  struct Block
  {
    std::array<std::size_t, kBlock> index;
    std::array<double, kBlock> x, y, z, square, near, far, shift, side, width, chance;
  };

  // Writes the span of contact along each point's normal and across it, for a size of 1 m.
  void project(Block & block, std::size_t count, double core, double radius) const
  {
    const double reach = radius + own_.padding, length = own_.half_length, width = own_.half_width;
    for (std::size_t i = 0; i < count; ++i) {
      const double x = block.x[i], y = block.y[i];
      const auto [a, b] = direction(own_, core, x, y, reach);
      const double along = own_.along(a, b), per_metre = 1 / along, across = along * (1 / kSquared);
      const double half = reach + length * std::abs(a) + width * std::abs(b);
      block.near[i] = (a * x + b * y - half) * per_metre;
      block.far[i] = (a * x + b * y + half) * per_metre;
      block.shift[i] = (a * own_.skew_x + b * own_.skew_y) * per_metre;
      block.side[i] = (a * clamped(y, width) - b * clamped(x, length)) * across;
      block.width[i] = (kSquared * reach + length * std::abs(b) + width * std::abs(a)) * across;
    }
  }

  template<bool kHasHeight>
  void add_ellipse(
    Block & block, std::size_t count, std::size_t j, double inner, double outer) const
  {
    const double per_size = 1 / own_.size[j], mass = weight_ * own_.mass[j], reach = reach_[j];
    const double per_height = kHasHeight ? per_size / own_.upright : 0.0;
    for (std::size_t i = 0; i < count; ++i) {
      const double across = overlap(block.side[i] * per_size, block.width[i] * per_size);
      const double near = clamped(block.near[i] * per_size - block.shift[i], 1.0);
      const double far = clamped(block.far[i] * per_size - block.shift[i], 1.0);
      // A narrow strip through the ellipse has an even density, and the whole of it a round one.
      const double bulge = kRoundness * across * (1 - far * far - far * near - near * near);
      const double z = block.z[i] * per_height;
      const double chance = 0.5 * mass * (far - near) * (1 + bulge) * across *
        (kHasHeight ? overlap(z, outer * per_height) - overlap(z, inner * per_height) : 1.0);
      block.chance[i] += block.square[i] < reach ? chance : 0.0;
    }
  }

  Density own_;
  Point centre_;
  double weight_, radius_;
  std::size_t used_;  // The ellipses that matter.
  PerEllipse reach_{};
};

// The chance of contact for a disc or ball at each point, all at one time.
inline std::vector<double> risks(
  const Scene & scene, const std::vector<Point> & points, double time, double radius,
  double tolerance)
{
  Vertex low{kInfinity, kInfinity}, high{-kInfinity, -kInfinity};
  for (const Point & point : points) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
  }
  std::vector<double> safe(points.size(), 1.0), chances(points.size(), 0.0);
  for (const Track & track : scene.tracks) {
    bool touched = false;
    for (std::size_t row = 0; row < track.rows; ++row) {
      const Blend blend = blend_at(track, row, time);
      const Contact contact(scene, track, blend, radius, tolerance);
      const double dx = std::max({low.x - blend.centre.x, blend.centre.x - high.x, 0.0});
      const double dy = std::max({low.y - blend.centre.y, blend.centre.y - high.y, 0.0});
      if (blend.weight > 0 && dx * dx + dy * dy < contact.reach()) {
        contact.add_to(chances, points);
        touched = true;
      }
    }
    // The parts of one track exclude each other, and tracks are taken as independent.
    for (std::size_t i = 0; touched && i < points.size(); ++i) {
      safe[i] *= chances[i] < 1 ? 1 - chances[i] : 0.0;
      chances[i] = 0;
    }
  }
  std::transform(safe.begin(), safe.end(), chances.begin(), [](double s) {return 1 - s;});
  return chances;
}

}  // namespace prs_node::detail

#endif  // PRS_NODE__OBSTACLES__RISK_HPP_
