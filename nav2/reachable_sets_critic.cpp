// A critic for Nav2's MPPI controller. It uses only what Humble, Jazzy, Kilted and Lyrical share,
// so it reads the rollouts by (row, column), which xtensor and Eigen both offer.
#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <nav2_costmap_2d/cost_values.hpp>
#include <nav2_mppi_controller/critic_function.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rclcpp/rclcpp.hpp>

#include "cost_to_go.hpp"
#include "latest_sets.hpp"
#include "rollout_risk.hpp"

namespace mppi::critics  // MPPI looks for its critics in this namespace only.
{

namespace critic = prs_node::critic;

// Adds to each rollout's cost: cost_weight * sum of discount^t * risk(t) * dt, up to some time, and
// the cost to go from where it then is. That is averaged over the times, the early ones most.
class ReachableSetsCritic : public CriticFunction
{
public:
  void initialize() override
  {
    auto get = parameters_handler_->getParamGetter(name_);
    get(weight_, "cost_weight", 400.0);
    get(discount_, "discount", 0.8);
    get(margin_, "margin", 0.08);
    get(look_ahead_, "look_ahead", 4.5);
    get(stride_, "trajectory_point_step", 4);
    get(timeout_, "source_timeout", 1.0);
    get(stop_without_sets_, "stop_without_sets", true);
    get(topic_, "topic", std::string("reachable_sets/packed"), ParameterType::Static);
    parameters_handler_->getParamGetter(parent_name_)(speed_, "vx_max", 0.5, ParameterType::Static);

    // Lyrical's node hides this method with one of another signature.
    const rclcpp_lifecycle::LifecycleNode::SharedPtr node = parent_.lock();
    clock_ = node->get_clock();
    subscription_ = node->create_subscription<prs_node::msg::PackedSets>(
      topic_, rclcpp::QoS(kQueue),
      [latest = latest_](prs_node::msg::PackedSets::UniquePtr message) {
        latest->take(std::move(*message));
      });
    RCLCPP_INFO(logger_, "ReachableSetsCritic listens to %s", subscription_->get_topic_name());
  }

  void score(CriticData & data) override
  {
    if (!enabled_) {
      return;
    }
    try {
      check_parameters();
      charge(data);
    } catch (const std::exception & error) {
      data.fail_flag = data.fail_flag || stop_without_sets_;
      RCLCPP_ERROR_THROTTLE(
        logger_, wall_clock_, kMillisecondsBetweenErrors, "ReachableSetsCritic %s: %s",
        stop_without_sets_ ? "stops the robot" : "lets the robot drive without sets", error.what());
    }
  }

private:
  static constexpr int kQueue = 16;  // Messages: the shards of one tick come together.
  static constexpr int kMillisecondsBetweenErrors = 2000;
  // The cost of an object at one step that may be left out. MPPI's stock temperature is 0.3.
  static constexpr double kNegligible = 0.05;
  // The share of a rollout that is still followed after a second. MPPI plans again long before.
  static constexpr double kFollowed = 0.25;
  // Of the way to the costmap's edge. Nav2 aborts once its path is beyond that edge.
  static constexpr double kLeeway = 0.7;
  // Seconds for which the costs to go are kept: a little under two cycles of the stock controller.
  static constexpr double kKept = 0.09;
  static constexpr double kNearEnd = 1.0;  // Metres. The stock costmap reaches 1.5.
  static constexpr double kLeastUpright = 0.98;  // The cosine of a tilt of 11 degrees.

  // MPPI's handler accepts every value, so they are checked when they are used.
  void check_parameters() const
  {
    const auto require = [](bool holds, const char * rule) {
        if (!holds) {
          throw std::invalid_argument(rule);
        }
      };
    require(weight_ >= 0 && weight_ <= 1e9, "cost_weight must be from 0 to 1e9");
    require(discount_ > 0 && discount_ <= 1, "discount must be above 0, and at most 1");
    require(margin_ >= 0 && std::isfinite(margin_), "margin must be finite and not negative");
    require(
      look_ahead_ == 0 || (look_ahead_ >= 1 && look_ahead_ <= 10),
      "look_ahead must be 0, or from 1 to 10 s");
    require(stride_ >= 1, "trajectory_point_step must be at least 1");
    require(timeout_ > 0, "source_timeout must be above 0");
  }

  void charge(CriticData & data)
  {
    const double now = clock_->now().seconds();
    const auto obstacles = latest_->at(now, timeout_);
    const int count = static_cast<int>(data.costs.size());
    if (obstacles->track_ids().empty() || count == 0) {
      return;
    }
    const critic::Placement placement = placement_in(*obstacles);
    const critic::Discs robot = discs();
    const bool looks_ahead = look_ahead_ > 0 && speed_ > 0;
    const double fading = discount_ * (looks_ahead ? kFollowed : 1.0);
    const int steps = static_cast<int>(data.trajectories.x.size()) / count;
    const int stride = std::min(stride_, steps);
    for (int j = (steps - 1) % stride; j < steps; j += stride) {
      critic::Step step = step_of(data, now, j, !critic::is_round(robot));
      const double price = weight_ * std::pow(fading, step.ahead) * stride * data.model_dt;
      step.tolerance = kNegligible / std::max(price, 10 * kNegligible);
      add(data, price, critic::risk_at(*obstacles, placement, robot, step));
    }
    if (!looks_ahead) {
      return;
    }
    if (!(now >= planned_ && now < planned_ + kKept)) {
      stages_ = critic::costs_to_go(*obstacles, placement, journey(data, now, robot));
      planned_ = now;
    }
    double followed = 1;
    for (const critic::Stage & stage : stages_) {
      const double ahead = planned_ - now + stage.ahead;
      const int j = static_cast<int>(std::lround(ahead / data.model_dt)) - 1;
      if (j >= 0 && j < steps) {
        const double still = std::pow(kFollowed, stage.ahead);
        add(data, followed - still, stage.at(step_of(data, now, j, true)));
        followed = still;
      }
    }
  }

  // All rollouts' poses in one column. Column 0 is one step from now.
  static critic::Step step_of(const CriticData & data, double now, int column, bool with_yaws)
  {
    const int count = static_cast<int>(data.costs.size());
    const std::vector<float> room(count);
    critic::Step step{now, (column + 1) * data.model_dt, room, room, room};
    for (int i = 0; i < count; ++i) {
      step.x[i] = data.trajectories.x(i, column);
      step.y[i] = data.trajectories.y(i, column);
    }
    for (int i = 0; i < count && with_yaws; ++i) {
      step.yaw[i] = data.trajectories.yaws(i, column);
    }
    return step;
  }

  static void add(CriticData & data, double factor, const std::vector<float> & costs)
  {
    for (std::size_t i = 0; i < costs.size(); ++i) {
      data.costs(i) += static_cast<float>(factor) * costs[i];
    }
  }

  // MPPI knows only the next metres of the path. The route goes straight on, but not past the goal.
  critic::Journey journey(const CriticData & data, double now, const critic::Discs & robot) const
  {
    const auto & place = data.state.pose.pose.position;
    const int count = static_cast<int>(data.path.x.size());
    const auto on_path = [&](int i) -> prs_node::Point {
        return {count ? data.path.x(i) : place.x, count ? data.path.y(i) : place.y, 0};
      };
    const prs_node::Point from = on_path(0), middle = on_path(count / 2), end = on_path(count - 1);
    const double more = std::min(speed_ * look_ahead_, metres_to_goal(data, from, end, 0)) /
      std::max(std::hypot(end.x - middle.x, end.y - middle.y), 1e-9);
    const prs_node::Point to{
      end.x + more * (end.x - middle.x), end.y + more * (end.y - middle.y), 0};
    const double edge = std::min(costmap_->getSizeInMetersX(), costmap_->getSizeInMetersY()) / 2;
    const auto is_blocked = [this](double x, double y) {
        unsigned int column, row;
        const int cost =
          costmap_->worldToMap(x, y, column, row) ? costmap_->getCost(column, row) : 0;
        return cost >= nav2_costmap_2d::INSCRIBED_INFLATED_OBSTACLE &&
               cost != nav2_costmap_2d::NO_INFORMATION;
      };
    return {now, {place.x, place.y, 0}, from, to, kLeeway * edge, speed_, robot.radius, look_ahead_,
      weight_, discount_, is_blocked};
  }

  template<class Data>
  static auto metres_to_goal(const Data & data, prs_node::Point, prs_node::Point end, int)
  -> decltype(data.goal.position.x + 0)
  {
    return std::hypot(data.goal.position.x - end.x, data.goal.position.y - end.y);
  }

  // Older versions give only the path, cut off at the costmap's edge. A near end is the goal.
  template<class Data>
  static double metres_to_goal(const Data &, prs_node::Point from, prs_node::Point end, long)
  {
    return std::hypot(end.x - from.x, end.y - from.y) < kNearEnd ? 0 : prs_node::detail::kInfinity;
  }

  critic::Discs discs() const
  {
    std::vector<prs_node::Point> footprint;
    for (const auto & corner : costmap_ros_->getRobotFootprint()) {
      footprint.push_back({corner.x, corner.y, 0});
    }
    critic::Discs robot = critic::cover(footprint);
    robot.radius += margin_;
    return robot;
  }

  // The transform at the sets' stamp, or the newest while tf lags by less than the timeout.
  critic::Placement placement_in(const prs_node::Obstacles & obstacles) const
  {
    const std::string own = costmap_ros_->getGlobalFrameID(), & theirs = obstacles.frame_id();
    if (own == theirs) {
      return {};
    }
    const auto buffer = costmap_ros_->getTfBuffer();
    auto link = buffer->lookupTransform(theirs, own, tf2::TimePointZero);
    const double newest = link.header.stamp.sec + 1e-9 * link.header.stamp.nanosec;
    if (newest > obstacles.stamp()) {
      link = buffer->lookupTransform(theirs, own, tf2::timeFromSec(obstacles.stamp()));
    } else if (newest > 0 && obstacles.stamp() - newest > timeout_) {  // A static link has 0.
      throw std::runtime_error("the transform from " + own + " to " + theirs + " is too old");
    }
    const auto & q = link.transform.rotation;
    if (!(1 - 2 * (q.x * q.x + q.y * q.y) >= kLeastUpright)) {
      throw std::runtime_error("the frame " + theirs + " is tilted; set target_frame to " + own);
    }
    return {link.transform.translation.x, link.transform.translation.y, 2 * std::atan2(q.z, q.w)};
  }

  double weight_ = 0, discount_ = 0, margin_ = 0, look_ahead_ = 0, timeout_ = 0, speed_ = 0;
  int stride_ = 0;
  std::vector<critic::Stage> stages_;
  double planned_ = prs_node::detail::kInfinity;  // When those were worked out.
  bool stop_without_sets_ = true;
  std::string topic_;
  rclcpp::Clock::SharedPtr clock_;
  rclcpp::Clock wall_clock_{RCL_STEADY_TIME};
  // Shared with the callback, which may outlive the critic.
  std::shared_ptr<critic::LatestSets> latest_ = std::make_shared<critic::LatestSets>();
  rclcpp::SubscriptionBase::SharedPtr subscription_;
};

}  // namespace mppi::critics

PLUGINLIB_EXPORT_CLASS(mppi::critics::ReachableSetsCritic, mppi::critics::CriticFunction)
