// The newest message of each shard, as one `Obstacles` in the plane.
#ifndef PRS_NODE__NAV2__LATEST_SETS_HPP_
#define PRS_NODE__NAV2__LATEST_SETS_HPP_

#include <algorithm>
#include <cmath>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <prs_node/obstacles.hpp>

namespace prs_node::critic
{

// One thread gives it messages while another asks.
class LatestSets
{
public:
  void take(msg::PackedSets message)
  {
    if (message.dimensions == 3) {  // A ground robot keeps clear of a prism at any height.
      message.dimensions = 2;
      message.z_ranges.clear();
      message.z_centres.clear();
      message.z_spreads.clear();
    }
    const auto replaced = [&](const msg::PackedSets & old) {
        return old.shard == message.shard || old.shards != message.shards ||
               old.shard >= std::max(old.shards, 1u);
      };
    const std::lock_guard<std::mutex> lock(mutex_);
    shards_.erase(std::remove_if(shards_.begin(), shards_.end(), replaced), shards_.end());
    shards_.push_back(std::move(message));
    try {
      obstacles_ = std::make_shared<const Obstacles>(shards_);
    } catch (const std::invalid_argument & error) {
      obstacles_.reset();
      fault_ = error.what();
    }
  }

  // Throws std::runtime_error with the cause, unless all shards sent good sets within `timeout`.
  std::shared_ptr<const Obstacles> at(double now, double timeout) const
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (!obstacles_) {
      throw std::runtime_error(fault_);
    }
    const double age = now - obstacles_->stamp();
    if (!(std::abs(age) <= timeout)) {
      throw std::runtime_error(
        "the last sets are stamped " + std::to_string(std::abs(age)) +
        (age > 0 ? " s ago" : " s ahead") + "; does prs_node run, with the same use_sim_time?");
    }
    return obstacles_;
  }

private:
  mutable std::mutex mutex_;
  std::vector<msg::PackedSets> shards_;
  std::shared_ptr<const Obstacles> obstacles_;
  std::string fault_ = "no sets have come; does prs_node run?";
};

}  // namespace prs_node::critic

#endif  // PRS_NODE__NAV2__LATEST_SETS_HPP_
