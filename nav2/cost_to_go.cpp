#include "cost_to_go.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace prs_node::critic
{
namespace
{

// The robot moves by one node in each stage, so the work does not depend on its speed.
constexpr int kStages = 12;
// Nodes beyond its reach: it starts between nodes, and MPPI's rollouts may exceed its top speed.
constexpr int kSpare = 2;
constexpr int kMiddle = kStages + kSpare, kSide = 2 * kMiddle + 1, kNodes = kSide * kSide;
// Stages after the last, for which its risk holds. They lead round a group that stands.
constexpr int kLaterStages = 2 * kStages;
// The cost of a second of delay, and, in each stage, that of a blocked node and of a metre astray.
constexpr float kDelay = 6, kBlocked = 30, kAstray = 20;
// The chance that a robot at its route's end is still there a stage later, turning to the goal's yaw.
constexpr float kLingers = 0.5f;
// Metres. A blocked node so near to an object is taken for that object's mark, which moves on.
constexpr double kTrail = 0.3;
constexpr float kLikely = 0.5f;
constexpr double kTolerance = 2e-3;  // A risk that does not decide which way to go.

using Field = std::vector<float>;  // One value for each node, row by row.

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

// One step of the Bellman equation: the least sum of the two fields that a move reaches. The rim's
// values mean nothing. Diagonal moves at every other stage give about one speed in all directions.
Field best_move(Field later, const Field & costs, int stage)
{
  for (int node = 0; node < kNodes; ++node) {
    later[node] += costs[node];
  }
  const int slant = stage % 2;
  const auto least = [](float a, float b, float c) {
      const float first = a < b ? a : b;  // By value, so that the loop vectorises.
      return first < c ? first : c;
    };
  const auto of_row = [&](int middle, int aside) {
      return least(later[middle - aside], later[middle], later[middle + aside]);
    };
  Field best = later;
#pragma GCC ivdep
  for (int node = kSide + 1; node < kNodes - kSide - 1; ++node) {
    best[node] = least(of_row(node - kSide, slant), of_row(node, 1), of_row(node + kSide, slant));
  }
  return best;
}

// The cost to go among lasting costs. From the rim, and at the route's end, it is `straight`.
Field settled(const Field & straight, Field costs, float delay)
{
  std::vector<int> ends;
  for (int node = 0; node < kNodes; ++node) {
    const int across = std::abs(node % kSide - kMiddle), along = std::abs(node / kSide - kMiddle);
    if (std::max(across, along) == kMiddle || straight[node] == 0) {
      ends.push_back(node);
    }
    costs[node] += delay;
  }
  Field values = straight;
  for (int stage = 0; stage < kLaterStages; ++stage) {
    values = best_move(std::move(values), costs, stage);
    for (const int node : ends) {
      values[node] = straight[node];
    }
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
      among = settled(straight, costs, static_cast<float>(kDelay * interval));
      alone = settled(straight, walls, static_cast<float>(kDelay * interval));
    }
    for (const int node : arrived) {
      among[node] *= kLingers;
    }
    const Point corner = square.place(nodes.front());
    const int side = 2 * (stage + kSpare) + 1;
    Field excess(nodes.size());
    std::transform(
      nodes.begin(), nodes.end(), excess.begin(),
      [&](int node) {return among[node] - alone[node];});
    stages[stage - 1] = {ahead, {static_cast<float>(corner.x), static_cast<float>(corner.y),
      static_cast<float>(square.spacing), side, side, std::move(excess)}};
    among = best_move(std::move(among), costs, stage);
    alone = best_move(std::move(alone), walls, stage);
  }
  return stages;
}

}  // namespace prs_node::critic
