#include "rollout_risk.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "lattice.hpp"

namespace prs_node::critic
{
namespace
{

constexpr double kMostDiscs = 8;
constexpr double kSlack = 0.1;  // Of its width: a robot may be so much longer without another disc.
// Metres between the lattice's nodes: at least a stock costmap's cell. Later forecasts are vaguer,
// so the spacing grows by so much for each second ahead.
constexpr double kSpacing = 0.05, kSpacingPerSecond = 0.1;

// The least and the greatest of some numbers.
struct Span
{
  double low = detail::kInfinity, high = -detail::kInfinity;

  void add(double value)
  {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  double length() const {return high - low;}
  double at(double share) const {return low + share * length();}
};

// Throws std::invalid_argument if a number is not finite. It works in lanes, so that it vectorises.
Span span_of(const std::vector<float> & values)
{
  constexpr std::size_t kLanes = 16;
  std::array<float, kLanes> low, high, total{};
  low.fill(std::numeric_limits<float>::infinity());
  high.fill(-std::numeric_limits<float>::infinity());
  const auto add = [&](std::size_t lane, float value) {
      low[lane] = value < low[lane] ? value : low[lane];
      high[lane] = value > high[lane] ? value : high[lane];
      total[lane] += value;
    };
  const std::size_t whole = values.size() - values.size() % kLanes;
  for (std::size_t i = 0; i < whole; i += kLanes) {
#pragma GCC unroll 1
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      add(lane, values[i + lane]);
    }
  }
  std::for_each(values.begin() + whole, values.end(), [&](float value) {add(0, value);});
  if (!std::isfinite(std::accumulate(total.begin(), total.end(), 0.0))) {
    throw std::invalid_argument("a rollout is not finite");
  }
  return {*std::min_element(low.begin(), low.end()), *std::max_element(high.begin(), high.end())};
}

// The distance from `centre` to the polygon's farthest point that has an x from `from` to `to`.
double farthest_within(const std::vector<Point> & polygon, double from, double to, Point centre)
{
  double most = 0;
  Point last = polygon.back();
  for (const Point & next : polygon) {
    if (std::max(last.x, next.x) >= from && std::min(last.x, next.x) <= to) {
      for (const Point & end : {last, next}) {
        const double x = std::clamp(end.x, from, to);
        const double y =
          x == end.x ? end.y : last.y + (next.y - last.y) * (x - last.x) / (next.x - last.x);
        most = std::max(most, std::hypot(x - centre.x, y - centre.y));
      }
    }
    last = next;
  }
  return most;
}

// The risk at each place. Rollouts lie close together, so it is usually interpolated in a lattice
// that has far fewer nodes than there are places.
std::vector<float> risk_of_places(
  const Obstacles & obstacles, const Placement & placement, const std::vector<float> & x,
  const std::vector<float> & y, const Step & step, double radius)
{
  const double time = step.now + step.ahead;
  const double spacing = std::max(kSpacing, kSpacingPerSecond * step.ahead);
  const Span across = span_of(x), along = span_of(y);
  const double cos = std::cos(placement.yaw), sin = std::sin(placement.yaw);
  std::vector<Point> points;
  const auto ask = [&](double u, double v) {
      points.push_back({placement.x + cos * u - sin * v, placement.y + sin * u + cos * v, 0});
    };
  const double wide = std::floor(across.length() / spacing) + 2;
  const double tall = std::floor(along.length() / spacing) + 2;
  if (x.empty() || wide * tall >= static_cast<double>(x.size())) {
    for (std::size_t i = 0; i < x.size(); ++i) {
      ask(x[i], y[i]);
    }
    const std::vector<double> exact = obstacles.risk(points, {time}, radius, step.tolerance);
    return {exact.begin(), exact.end()};
  }

  const int columns = static_cast<int>(wide), rows = static_cast<int>(tall);
  for (int node = 0; node < columns * rows; ++node) {
    ask(across.low + spacing * (node % columns), along.low + spacing * (node / columns));
  }
  const std::vector<double> exact = obstacles.risk(points, {time}, radius, step.tolerance);
  const Lattice lattice{static_cast<float>(across.low), static_cast<float>(along.low),
    static_cast<float>(1 / spacing), columns, rows};
  const std::vector<float> nodes(exact.begin(), exact.end());
  std::vector<float> found(x.size());
#pragma GCC ivdep
  for (std::size_t i = 0; i < x.size(); ++i) {
    found[i] = lattice.at(nodes.data(), 0, x[i], y[i]);
  }
  return found;
}

}  // namespace

Discs cover(const std::vector<Point> & footprint)
{
  if (footprint.empty()) {
    throw std::invalid_argument("the costmap has no footprint");
  }
  Span length, width;
  for (const Point & corner : footprint) {
    length.add(corner.x);
    width.add(corner.y);
  }
  if (width.length() > length.length()) {
    const auto mirrored = [](std::vector<Point> points) {
        std::for_each(points.begin(), points.end(), [](Point & p) {std::swap(p.x, p.y);});
        return points;
      };
    const Discs discs = cover(mirrored(footprint));
    return {mirrored(discs.centres), discs.radius};
  }
  const double ratio = width.length() > 0 ? length.length() / width.length() : kMostDiscs;
  const double count = std::min(std::ceil(ratio - kSlack), kMostDiscs);
  Discs discs;
  for (double k = 0; k < count; ++k) {
    const Point centre{length.at((k + 0.5) / count), width.at(0.5), 0};
    const double from = length.at(k / count), to = length.at((k + 1) / count);
    discs.centres.push_back(centre);
    discs.radius = std::max(discs.radius, farthest_within(footprint, from, to, centre));
  }
  return discs;
}

bool is_round(const Discs & robot)
{
  const Point & first = robot.centres.front();
  return robot.centres.size() == 1 && std::hypot(first.x, first.y) < kSpacing / 10;
}

std::vector<float> risk_at(
  const Obstacles & obstacles, const Placement & placement, const Discs & robot, const Step & step)
{
  if (is_round(robot)) {
    const double offset = std::hypot(robot.centres[0].x, robot.centres[0].y);
    return risk_of_places(obstacles, placement, step.x, step.y, step, robot.radius + offset);
  }
  const std::size_t count = step.x.size();
  std::vector<float> x(count * robot.centres.size()), y(x.size());
  for (std::size_t i = 0; i < count; ++i) {
    const float cos = std::cos(step.yaw[i]), sin = std::sin(step.yaw[i]);
    for (std::size_t k = 0; k < robot.centres.size(); ++k) {
      const Point & centre = robot.centres[k];
      x[k * count + i] = static_cast<float>(step.x[i] + cos * centre.x - sin * centre.y);
      y[k * count + i] = static_cast<float>(step.y[i] + sin * centre.x + cos * centre.y);
    }
  }
  std::vector<float> found = risk_of_places(obstacles, placement, x, y, step, robot.radius);
  for (std::size_t at = count; at < found.size(); ++at) {
    found[at % count] = std::max(found[at % count], found[at]);
  }
  found.resize(count);
  return found;
}

}  // namespace prs_node::critic
