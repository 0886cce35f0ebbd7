// From a set to a planner's constraints, as `prs_node.separate` gives them in Python. C++17.
#ifndef PRS_NODE__PLANNING_HPP_
#define PRS_NODE__PLANNING_HPP_

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <tuple>
#include <vector>

#include <prs_node/msg/reachable_set.hpp>

namespace prs_node
{
namespace detail
{

// The supporting half-plane (a, b, c) that the point lies farthest outside of. Its normal is an
// edge's, or points from a vertex to the point. Tuples break ties as the Python does.
inline std::tuple<double, double, double> facing(
  const msg::ConvexPolygon & polygon, double x, double y)
{
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (polygon.half_planes.size() < 3 || polygon.half_planes.size() != polygon.vertices.size()) {
    throw std::invalid_argument("a polygon needs at least 3 half-planes, and as many vertices");
  }
  std::tuple edge{-infinity, 0.0, 0.0, 0.0};
  std::tuple nearest{infinity, 0.0, 0.0};
  for (std::size_t i = 0; i < polygon.vertices.size(); ++i) {
    const auto & plane = polygon.half_planes[i];
    const auto & vertex = polygon.vertices[i];
    if (!std::isfinite(plane.a + plane.b + plane.c + vertex.x + vertex.y)) {
      throw std::invalid_argument("a polygon's numbers must be finite");
    }
    edge = std::max(edge, {plane.a * x + plane.b * y - plane.c, plane.a, plane.b, plane.c});
    nearest = std::min(nearest, {std::hypot(x - vertex.x, y - vertex.y), vertex.x, vertex.y});
  }
  const auto [room, edge_a, edge_b, edge_c] = edge;
  const auto [distance, u, v] = nearest;
  if (room > 0 && distance > 0) {
    const double a = (x - u) / distance, b = (y - v) / distance;
    double c = -infinity;
    for (const auto & vertex : polygon.vertices) {
      c = std::max(c, a * vertex.x + b * vertex.y);
    }
    if (a * x + b * y - c > room) {
      return {a, b, c};
    }
  }
  return {edge_a, edge_b, edge_c};
}

}  // namespace detail

/// Whether the point is in the set. NaN is outside.
inline bool contains(const msg::ReachableSet & set, double x, double y)
{
  const auto holds = [&](const auto & plane) { return plane.a * x + plane.b * y <= plane.c; };
  return std::any_of(set.polygons.begin(), set.polygons.end(), [&](const auto & polygon) {
    return std::all_of(polygon.half_planes.begin(), polygon.half_planes.end(), holds);
  });
}

/// One constraint for each polygon. A disc of `radius` metres about any point that has
/// a*x + b*y <= c for all of them does not overlap the set.
///
/// Of all such constraints, each leaves (x, y) the most room: c - a*x - b*y is the disc's distance
/// from the polygon. If the disc overlaps the polygon, that is negative, and (-a, -b) is the
/// shortest way out. Throws std::invalid_argument for a bad position, radius or set.
inline std::vector<msg::HalfPlane> separate(
  const msg::ReachableSet & set, double x, double y, double radius = 0.0)
{
  if (!std::isfinite(x) || !std::isfinite(y)) {
    throw std::invalid_argument("position must be two finite numbers");
  }
  if (!std::isfinite(radius) || radius < 0) {
    throw std::invalid_argument("radius must be a finite number that is not negative");
  }
  if (set.polygons.empty()) {
    throw std::invalid_argument("the message has no polygons");
  }
  std::vector<msg::HalfPlane> constraints;
  constraints.reserve(set.polygons.size());
  for (const auto & polygon : set.polygons) {
    const auto [a, b, c] = detail::facing(polygon, x, y);
    constraints.emplace_back().set__a(-a).set__b(-b).set__c(-(c + radius));
  }
  return constraints;
}

}  // namespace prs_node

#endif  // PRS_NODE__PLANNING_HPP_
