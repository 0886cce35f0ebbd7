#include "cost_to_go.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "bellman.hpp"

namespace prs_node::critic
{
namespace
{

using bellman::Field, bellman::kHeadings, bellman::kMiddle, bellman::kNodes, bellman::kSide;

// Nodes beyond the robot's reach: it starts between nodes, and a rollout may exceed its top speed.
constexpr int kSpare = 2, kStages = kMiddle - kSpare;
// Stages after the last, for which its risk holds. They lead round a group that stands.
constexpr int kLaterStages = 2 * kStages;
// The cost of a second of delay, and, in each stage, that of a blocked node and of a metre astray.
constexpr float kDelay = 6, kBlocked = 30, kAstray = 20;
// The chance that a robot at its route's end is there a stage later, turning to the goal's yaw.
constexpr float kLingers = 0.5f;
// Metres. A blocked node so near to an object is taken for that object's mark, which moves on.
constexpr double kTrail = 0.3;
constexpr float kLikely = 0.5f;
constexpr double kTolerance = 2e-3;  // A risk that does not decide which way to go.

// A square of nodes round the robot. They stay put as it moves, or the costs would flicker.
struct Square
{
  double spacing, left, bottom;

  Square(const Point & robot, double metres)
  : spacing(metres), left((std::round(robot.x / metres) - kMiddle) * metres),
    bottom((std::round(robot.y / metres) - kMiddle) * metres) {}

  Point place(int node) const
  {
    return {left + spacing * (node % kSide), bottom + spacing * (node / kSide), 0};
  }
};

// The nodes up to `reach` from the middle one on both axes, row by row.
std::vector<int> nodes_within(int reach)
{
  std::vector<int> nodes;
  nodes.reserve(kNodes);
  for (int row = kMiddle - reach; row <= kMiddle + reach; ++row) {
    for (int column = kMiddle - reach; column <= kMiddle + reach; ++column) {
      nodes.push_back(row * kSide + column);
    }
  }
  return nodes;
}

// The last stage's values, which are the same at each heading. `delay` is the cost of a stage.
Field last_values(const Field & straight, Field costs, double delay)
{
  std::for_each(costs.begin(), costs.end(), [&](float & cost) {cost += static_cast<float>(delay);});
  const Field settled = bellman::settle(straight, costs, kLaterStages);
  Field values;
  for (int heading = 0; heading < kHeadings; ++heading) {
    values.insert(values.end(), settled.begin(), settled.end());
  }
  return values;
}

double metres_between(const Point & a, const Point & b)
{
  return std::sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

double metres_off_route(const Journey & journey, const Point & place)
{
  const Point & from = journey.from, way{journey.to.x - from.x, journey.to.y - from.y, 0};
  const double along = (place.x - from.x) * way.x + (place.y - from.y) * way.y;
  const double share = std::clamp(along / (way.x * way.x + way.y * way.y + 1e-9), 0.0, 1.0);
  return metres_between(place, {from.x + share * way.x, from.y + share * way.y, 0});
}

}  // namespace

std::vector<float> Stage::at(const Step & poses) const
{
  // Whole turns that make any rollout's yaw positive.
  constexpr float kOffset = 100 * kHeadings;
  const int nodes = lattice.columns * lattice.rows;
  std::vector<float> found(poses.x.size());
#pragma GCC ivdep
  for (std::size_t i = 0; i < found.size(); ++i) {
    const float steps =
      Lattice::within(poses.yaw[i] / bellman::kHeadingStep + kOffset, 2 * kOffset);
    const int whole = static_cast<int>(steps);
    const float own = lattice.at(costs.data(), whole % kHeadings * nodes, poses.x[i], poses.y[i]);
    const float next =
      lattice.at(costs.data(), (whole + 1) % kHeadings * nodes, poses.x[i], poses.y[i]);
    found[i] = own + (steps - whole) * (next - own);
  }
  return found;
}

std::vector<Stage> costs_to_go(
  const Obstacles & obstacles, const Placement & placement, const Journey & journey)
{
  if (!std::isfinite(metres_off_route(journey, journey.robot))) {
    throw std::invalid_argument("the path is not finite");
  }
  const double interval = journey.seconds / kStages;
  const Square square(journey.robot, journey.speed * interval);
  const auto risks = [&](const std::vector<int> & nodes, double ahead, double radius) {
      Step step{journey.now, ahead, Field(nodes.size()), Field(nodes.size()), {}, kTolerance};
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        step.x[i] = static_cast<float>(square.place(nodes[i]).x);
        step.y[i] = static_cast<float>(square.place(nodes[i]).y);
      }
      return risk_at(obstacles, placement, {{Point{}}, radius}, step);
    };

  Field straight(kNodes), walls(kNodes), strays(kNodes);
  std::vector<int> blocked, arrived;
  for (int node = 0; node < kNodes; ++node) {
    const Point place = square.place(node);
    const double left = std::max(metres_between(place, journey.to) - square.spacing, 0.0);
    const double astray = std::max(metres_off_route(journey, place) - journey.leeway, 0.0);
    straight[node] = static_cast<float>(kDelay * left / journey.speed);
    strays[node] = static_cast<float>(kAstray * astray);
    if (journey.is_blocked(place.x, place.y)) {
      blocked.push_back(node);
    }
    if (left == 0) {
      arrived.push_back(node);
    }
  }
  const Field marks = risks(blocked, 0, journey.radius + kTrail);
  for (std::size_t i = 0; i < blocked.size(); ++i) {
    walls[blocked[i]] = marks[i] < kLikely ? kBlocked : 0.0f;
  }

  std::vector<Stage> stages(kStages);
  Field among, alone;
  for (int stage = kStages; stage > 0; --stage) {
    const std::vector<int> nodes = nodes_within(stage + kSpare);
    const double ahead = stage * interval;
    const double price = journey.price * std::pow(journey.discount, ahead) * interval;
    const Field risk = risks(nodes, ahead, journey.radius);
    Field costs = walls;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      costs[nodes[i]] += static_cast<float>(price) * risk[i] + strays[nodes[i]];
    }
    if (stage == kStages) {
      among = last_values(straight, costs, kDelay * interval);
      alone = last_values(straight, walls, kDelay * interval);
    }
    for (int heading = 0; heading < kHeadings; ++heading) {
      for (const int node : arrived) {
        among[heading * kNodes + node] *= kLingers;
        alone[heading * kNodes + node] *= kLingers;
      }
    }
    Stage & own = stages[stage - 1];
    const Point corner = square.place(nodes.front());
    const int side = 2 * (stage + kSpare) + 1;
    own = {ahead, {static_cast<float>(corner.x), static_cast<float>(corner.y),
      static_cast<float>(1 / square.spacing), side, side}, Field(kHeadings * nodes.size())};
    for (int row = 0; row < kHeadings * side; ++row) {
      const int first = row / side * kNodes + nodes[row % side * side];
      std::transform(
        &among[first], &among[first] + side, &alone[first], &own.costs[row * side], std::minus<>());
    }
    among = bellman::step_back(among, costs, stage + kSpare - 1);
    alone = bellman::step_back(alone, walls, stage + kSpare - 1);
  }
  return stages;
}

}  // namespace prs_node::critic
