// A critic for Nav2's MPPI controller. It uses only what Humble, Jazzy, Kilted and Lyrical share,
// so it reads the rollouts by (row, column), which xtensor and Eigen both offer.
#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <nav2_mppi_controller/critic_function.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rclcpp/rclcpp.hpp>

#include "latest_sets.hpp"
#include "rollout_risk.hpp"

namespace mppi::critics  // MPPI looks for its critics in this namespace only.
{

namespace critic = prs_node::critic;

// Adds to each rollout's cost: cost_weight * sum of discount^t * risk(t) * dt.
class ReachableSetsCritic : public CriticFunction
{
public:
  void initialize() override
  {
    auto get = parameters_handler_->getParamGetter(name_);
    get(weight_, "cost_weight", 60.0);
    get(discount_, "discount", 0.85);
    get(margin_, "margin", 0.15);
    get(look_ahead_, "look_ahead", 3.0);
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
  static constexpr double kLookAheadStep = 0.5;  // Seconds, at most.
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
    require(look_ahead_ >= 0 && look_ahead_ <= 60, "look_ahead must be from 0 to 60 s");
    require(stride_ >= 1, "trajectory_point_step must be at least 1");
    require(timeout_ > 0, "source_timeout must be above 0");
  }

  void charge(CriticData & data) const
  {
    const double now = clock_->now().seconds();
    const auto obstacles = latest_->at(now, timeout_);
    const int count = static_cast<int>(data.costs.size());
    if (obstacles->track_ids().empty() || count == 0) {
      return;
    }
    const critic::Placement placement = placement_in(*obstacles);
    const critic::Discs robot = discs();
    const auto & rollouts = data.trajectories;
    const int steps = static_cast<int>(rollouts.x.size()) / count, stride = std::min(stride_, steps);
    const std::vector<float> column(count);
    critic::Step step{now, 0, column, column, column};
    const auto charge_step = [&](double seconds) {
        const std::vector<float> risk = critic::risk_at(*obstacles, placement, robot, step);
        const auto price = static_cast<float>(weight_ * std::pow(discount_, step.ahead) * seconds);
        for (int i = 0; i < count; ++i) {
          data.costs(i) += price * risk[i];
        }
      };
    for (int j = (steps - 1) % stride; j < steps; j += stride) {
      step.ahead = (j + 1) * data.model_dt;  // Column 0 is one step from now.
      for (int i = 0; i < count; ++i) {
        step.x[i] = rollouts.x(i, j);
        step.y[i] = rollouts.y(i, j);
      }
      for (int i = 0; i < count && (j == steps - 1 || !critic::is_round(robot)); ++i) {
        step.yaw[i] = rollouts.yaws(i, j);
      }
      charge_step(stride * data.model_dt);
    }

    // Rollouts are short, so stopping or backing off puts a contact beyond their end, and MPPI would
    // never turn. Each is therefore continued straight on at full speed, but not past the goal.
    const int more = static_cast<int>(std::ceil(look_ahead_ / kLookAheadStep));
    double room = std::max(metres_to_goal(data, 0) - speed_ * step.ahead, 0.0);
    for (int k = 0; k < more; ++k) {
      const double seconds = look_ahead_ / more, metres = std::min(speed_ * seconds, room);
      critic::go_on(step, static_cast<float>(metres));
      room -= metres;
      step.ahead += seconds;
      charge_step(seconds);
    }
  }

  template<class Data>
  static auto metres_to_goal(const Data & data, int) -> decltype(data.goal.position.x + 0)
  {
    const auto & place = data.state.pose.pose.position;
    return std::hypot(data.goal.position.x - place.x, data.goal.position.y - place.y);
  }

  // Older versions give only the path, cut off at the costmap's edge. A near end is the goal.
  template<class Data>
  static double metres_to_goal(const Data & data, long)
  {
    const auto & place = data.state.pose.pose.position;
    const int last = static_cast<int>(data.path.x.size()) - 1;
    const double metres =
      last < 0 ? 0.0 : std::hypot(data.path.x(last) - place.x, data.path.y(last) - place.y);
    return metres < kNearEnd ? metres : prs_node::detail::kInfinity;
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
