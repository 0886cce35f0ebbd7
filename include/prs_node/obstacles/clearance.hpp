// Distances to the published sets at any time, and the half-planes that keep clear of them.
// prs_node/planning/clearance.py is its twin.
#ifndef PRS_NODE__OBSTACLES__CLEARANCE_HPP_
#define PRS_NODE__OBSTACLES__CLEARANCE_HPP_

#include <algorithm>
#include <cmath>
#include <tuple>
#include <vector>

#include <prs_node/obstacles/interpolation.hpp>

namespace prs_node::detail
{

using Vertices = std::vector<Vertex>;

// The object is on the side normal . p <= offset, with p measured from its centre.
struct Plane
{
  Point normal;
  double offset;
};

// The least rectangle round a part's ellipse, from its centre.
inline Vertices rectangle_round(const Part & p)
{
  const double middle = (p.xx + p.yy) / 2, half = std::hypot((p.xx - p.yy) / 2, p.xy);
  const double major = std::sqrt(middle + half), minor = std::sqrt(std::max(middle - half, 0.0));
  const double angle = std::atan2(2 * p.xy, p.xx - p.yy) / 2;
  const double cos = std::cos(angle), sin = std::sin(angle);
  Vertices corners{{major, minor}, {-major, minor}, {-major, -minor}, {major, -minor}};
  for (Vertex & c : corners) {
    c = {p.skew_x + c.x * cos - c.y * sin, p.skew_y + c.x * sin + c.y * cos};
  }
  return corners;
}

// The Minkowski sum of two scaled polygons, by merging their edges in turn.
inline Vertices minkowski_sum(const Vertices & p, double p_scale, const Vertices & q, double q_scale)
{
  const auto lowest = [](const Vertices & v) {
      const auto lower = [](Vertex a, Vertex b) {return std::tie(a.y, a.x) < std::tie(b.y, b.x);};
      return static_cast<std::size_t>(std::min_element(v.begin(), v.end(), lower) - v.begin());
    };
  // A number from 0 to 4 that rises with an edge's angle from the x-axis.
  const auto turn = [](const Vertices & v, std::size_t k) {
      const Vertex from = v[k % v.size()], to = v[(k + 1) % v.size()];
      const double dx = to.x - from.x, dy = to.y - from.y;
      const double along = dx / (std::abs(dx) + std::abs(dy) + 1e-300);
      return dy >= 0 ? 1 - along : 3 + along;
    };
  Vertices sum;
  std::size_t i = lowest(p), j = lowest(q);
  for (const std::size_t i_end = i + p.size(), j_end = j + q.size(); i < i_end || j < j_end; ) {
    const Vertex a = p[i % p.size()], b = q[j % q.size()];
    sum.push_back({p_scale * a.x + q_scale * b.x, p_scale * a.y + q_scale * b.y});
    ++(j == j_end || (i < i_end && turn(p, i) <= turn(q, j)) ? i : j);
  }
  return sum;
}

// A blend's polygon and its range of z, about its centre. In 2-D that range is infinite.
class Prism
{
public:
  explicit Prism(const Blend & blend)
  : vertices_(blend.earlier->vertices)
  {
    const double share = blend.share, grown = blend.growth - 1;
    if (grown > 0) {  // Only the uncertainty grows, and not the footprint or the margin.
      vertices_ = minkowski_sum(vertices_, 1.0, rectangle_round(*blend.later), grown);
    } else if (share > 0) {
      vertices_ = minkowski_sum(vertices_, 1 - share, blend.later->vertices, share);
    }
    for (std::size_t k = 0; k < vertices_.size(); ++k) {
      const Vertex from = vertices_[k], to = vertices_[(k + 1) % vertices_.size()];
      const double dx = to.x - from.x, dy = to.y - from.y, length = std::sqrt(dx * dx + dy * dy);
      // By the support, the half-plane holds the polygon even where rounding has turned an edge.
      edges_.push_back(length > 0 ? supporting(dy / length, -dx / length) : supporting(1, 0));
      reach_ = std::max(reach_, std::hypot(from.x, from.y));
    }
    const Set & earlier = *blend.earlier_set, & later = *blend.later_set;
    if (later.z_spread > 0) {
      low_ = (1 - share) * earlier.below + share * later.below - grown * later.z_spread;
      high_ = (1 - share) * earlier.above + share * later.above + grown * later.z_spread;
    }
  }

  // The radius of the polygon's bounding circle.
  double reach() const {return reach_;}

  // A point's signed distance, and the plane that gives it.
  std::pair<double, Plane> facing(const Point & p) const
  {
    double room = -kInfinity, nearest = kInfinity;
    Plane side = edges_[0];
    Vertex corner = vertices_[0];
    const auto consider = [&](const Plane & plane) {
        const double beyond = plane.normal.x * p.x + plane.normal.y * p.y - plane.offset;
        if (beyond > room) {
          room = beyond;
          side = plane;
        }
      };
    std::for_each(edges_.begin(), edges_.end(), consider);
    for (const Vertex & v : vertices_) {
      const double squared = (p.x - v.x) * (p.x - v.x) + (p.y - v.y) * (p.y - v.y);
      if (squared < nearest) {
        nearest = squared;
        corner = v;
      }
    }
    if (room > 0 && nearest > 0) {
      const double distance = std::sqrt(nearest);
      consider(supporting((p.x - corner.x) / distance, (p.y - corner.y) / distance));
    }
    const Plane lid = p.z - high_ >= low_ - p.z ? Plane{{0, 0, 1}, high_} : Plane{{0, 0, -1}, -low_};
    const double above = lid.normal.z * p.z - lid.offset;
    if (room > 0 && above > 0) {
      const double distance = std::hypot(room, above);
      const double cos = room / distance, sin = above / distance;
      return {distance, {{cos * side.normal.x, cos * side.normal.y, sin * lid.normal.z},
          cos * side.offset + sin * lid.offset}};
    }
    return room >= above ? std::pair{room, side} : std::pair{above, lid};
  }

private:
  Plane supporting(double a, double b) const
  {
    double most = -kInfinity;
    for (const Vertex & v : vertices_) {
      most = std::max(most, a * v.x + b * v.y);
    }
    return {{a, b, 0}, most};
  }

  Vertices vertices_;
  std::vector<Plane> edges_;
  double reach_ = 0, low_ = -kInfinity, high_ = kInfinity;
};

inline Point from_centre(const Scene & scene, const Blend & blend, const Point & p)
{
  const Point & c = blend.centre;
  return {p.x - c.x, p.y - c.y, scene.dimensions == 3 ? p.z - c.z : 0.0};
}

// The signed metres from a disc or ball at each point to the nearest set, all at one time.
inline std::vector<double> clearances(
  const Scene & scene, const std::vector<Point> & points, double time, double radius)
{
  std::vector<double> best(points.size(), kInfinity);
  for (const Track & track : scene.tracks) {
    for (std::size_t row = 0; row < track.rows; ++row) {
      const Blend blend = blend_at(track, row, time);
      const Prism prism(blend);
      for (std::size_t i = 0; i < points.size(); ++i) {
        const Point p = from_centre(scene, blend, points[i]);
        const double limit = prism.reach() + std::max(best[i], 0.0);
        if (p.x * p.x + p.y * p.y <= limit * limit) {
          best[i] = std::min(best[i], prism.facing(p).first);
        }
      }
    }
  }
  for (double & each : best) {
    each -= radius;
  }
  return best;
}

}  // namespace prs_node::detail

#endif  // PRS_NODE__OBSTACLES__CLEARANCE_HPP_
