// The Bellman equation for a differential drive, on a square of nodes with some headings at each.
#ifndef PRS_NODE__NAV2__BELLMAN_HPP_
#define PRS_NODE__NAV2__BELLMAN_HPP_

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

namespace prs_node::critic::bellman
{

// In one stage the robot moves by up to one node, and turns by up to one heading.
inline constexpr int kMiddle = 14, kSide = 2 * kMiddle + 1, kNodes = kSide * kSide, kHeadings = 12;
inline constexpr float kHeadingStep = 6.2831853f / kHeadings;
// Backing is slower by this factor, and has this cost in each stage.
inline constexpr float kBackward = 0.6f, kBackingCost = 1.0f;

// One value for each node, row by row; or that for each heading in turn.
using Field = std::vector<float>;

inline float least(float a, float b) {return a < b ? a : b;}  // By value, so that loops vectorise.

// The nodes from the first to the last that is up to `reach` from the middle one on both axes.
struct Nodes
{
  int first, end;
  explicit Nodes(int reach)
  : first((kMiddle - reach) * (kSide + 1)), end(kNodes - first) {}
};

// Lowers `best` to `cost` plus the value that lies up to one node away, in the direction (x, y).
inline void try_move(const float * later, float x, float y, float cost, Nodes nodes, float * best)
{
  const int right = x < 0 ? -1 : 1, up = y < 0 ? -kSide : kSide;
  const float u = std::abs(x), v = std::abs(y);
#pragma GCC ivdep
  for (int node = nodes.first; node < nodes.end; ++node) {
    const float own = (1 - u) * later[node] + u * later[node + right];
    const float next = (1 - u) * later[node + up] + u * later[node + up + right];
    best[node] = least(best[node], cost + (1 - v) * own + v * next);
  }
}

// The values one stage before `later`, for each heading. `costs` are those of arriving at a node.
// Only the nodes up to `reach` from the middle mean anything, and `reach` is below `kMiddle`.
inline Field step_back(const Field & later, const Field & costs, int reach)
{
  Field best(later.size()), arrival(kNodes);
  const Nodes nodes(reach), wider(reach + 1);
  for (int heading = 0; heading < kHeadings; ++heading) {
    const auto of = [&](int turn) {
        return &later[(heading + turn + kHeadings) % kHeadings * kNodes];
      };
    const float * left = of(1), * straight = of(0), * right = of(-1);
    float * own = &best[heading * kNodes];
#pragma GCC ivdep
    for (int node = wider.first; node < wider.end; ++node) {
      own[node] = arrival[node] =
        costs[node] + least(straight[node], least(left[node], right[node]));
    }
    const float x = std::cos(heading * kHeadingStep), y = std::sin(heading * kHeadingStep);
    try_move(arrival.data(), x, y, 0, nodes, own);
    try_move(arrival.data(), -kBackward * x, -kBackward * y, kBackingCost, nodes, own);
  }
  return best;
}

// The value of each node, at any heading, among costs that last, after so many stages. On the rim,
// and where it is 0, it stays what `straight` says.
inline Field settle(const Field & straight, const Field & costs, int stages)
{
  std::vector<int> ends;
  for (int node = 0; node < kNodes; ++node) {
    const int across = std::abs(node % kSide - kMiddle), along = std::abs(node / kSide - kMiddle);
    if (std::max(across, along) == kMiddle || straight[node] == 0) {
      ends.push_back(node);
    }
  }
  Field values = straight, arrival(kNodes);
  const Nodes nodes(kMiddle - 1);
  const auto of_row = [&](int middle, int aside) {
      return least(arrival[middle], least(arrival[middle - aside], arrival[middle + aside]));
    };
  for (int stage = 0; stage < stages; ++stage) {
    std::transform(values.begin(), values.end(), costs.begin(), arrival.begin(), std::plus<>());
    const int slant = stage % 2;  // Diagonal moves in every other stage give one speed all round.
#pragma GCC ivdep
    for (int node = nodes.first; node < nodes.end; ++node) {
      values[node] =
        least(of_row(node, 1), least(of_row(node - kSide, slant), of_row(node + kSide, slant)));
    }
    for (const int node : ends) {
      values[node] = straight[node];
    }
  }
  return values;
}

}  // namespace prs_node::critic::bellman

#endif  // PRS_NODE__NAV2__BELLMAN_HPP_
