// The risk of many rollouts of one robot. It knows nothing of ROS or Nav2 but the message.
#ifndef PRS_NODE__NAV2__ROLLOUT_RISK_HPP_
#define PRS_NODE__NAV2__ROLLOUT_RISK_HPP_

#include <vector>

#include <prs_node/obstacles.hpp>

namespace prs_node::critic
{

// Equal discs that together cover the robot. Their centres are metres in the robot's frame.
struct Discs
{
  std::vector<Point> centres;
  double radius = 0;
};

// A row of discs along the footprint's longer axis: one for a round or square robot.
Discs cover(const std::vector<Point> & footprint);

// Whether it is one disc about the robot's origin, so that the yaw makes no difference.
bool is_round(const Discs & robot);

// From the rollouts' frame to that of the sets: a turn, and then a shift.
struct Placement
{
  double x = 0, y = 0, yaw = 0;
};

// All rollouts' poses at one time.
struct Step
{
  double now, ahead;  // Seconds: on the clock of the sets' stamps, and from then.
  std::vector<float> x, y, yaw;  // A round robot needs no yaws.
  double tolerance = 0;  // As for `Obstacles::risk`. In a crowd, far tails are most of the work.
};

// Each rollout's chance of contact at this step: the largest among the robot's discs.
// Throws std::invalid_argument if a pose is not finite.
std::vector<float> risk_at(
  const Obstacles & obstacles, const Placement & placement, const Discs & robot, const Step & step);

}  // namespace prs_node::critic

#endif  // PRS_NODE__NAV2__ROLLOUT_RISK_HPP_
