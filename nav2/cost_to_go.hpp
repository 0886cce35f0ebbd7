// What the objects will cost a robot from each place and time on, if it then takes the best way.
//
// MPPI improves its last plan by small changes, so it does not find a gap on a person's other side,
// or that waiting pays. Dynamic programming over places and times does.
#ifndef PRS_NODE__NAV2__COST_TO_GO_HPP_
#define PRS_NODE__NAV2__COST_TO_GO_HPP_

#include <functional>
#include <vector>

#include "lattice.hpp"
#include "rollout_risk.hpp"

namespace prs_node::critic
{

// The task of a round robot with a differential drive. Places are in the rollouts' frame.
struct Journey
{
  double now;       // Seconds, on the clock of the sets' stamps.
  Point robot;
  Point from, to;   // Its route is the line between these.
  double leeway;    // Metres that it may stray from the route.
  double speed;     // m/s, at most; above 0.
  double radius;    // Metres.
  double seconds;   // How far to look ahead; above 0.
  double price;     // The cost of a second of certain contact,
  double discount;  // and the factor on that for each second ahead.
  std::function<bool(double x, double y)> is_blocked;  // For its centre, by the costmap.
};

// The cost to go at one time.
struct Stage
{
  double ahead;  // Seconds from now.
  Lattice lattice;
  std::vector<float> costs;  // At its nodes, for some evenly spaced headings in turn.

  // Interpolates at finite poses, which all have a yaw.
  std::vector<float> at(const Step & poses) const;
};

// For each of some evenly spaced times, the least cost of the risk and the delay still to come,
// less what it would be with no objects. So it is 0 where they make no difference.
std::vector<Stage> costs_to_go(
  const Obstacles & obstacles, const Placement & placement, const Journey & journey);

}  // namespace prs_node::critic

#endif  // PRS_NODE__NAV2__COST_TO_GO_HPP_
