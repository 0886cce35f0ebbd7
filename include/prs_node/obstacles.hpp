// What a planner asks of all sets of one tick, as `prs_node.Obstacles` answers it in Python.
// It needs C++17 and the message. Do not compile it with -ffast-math, which removes its checks.
#ifndef PRS_NODE__OBSTACLES_HPP_
#define PRS_NODE__OBSTACLES_HPP_

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include <prs_node/obstacles/chance_planes.hpp>
#include <prs_node/obstacles/messages.hpp>
#include <prs_node/obstacles/risk.hpp>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "prs_node::Obstacles needs NaN and infinity. Add -fno-finite-math-only after -ffast-math."
#endif

namespace prs_node
{

/// The sets of all tracks at one moment. It never changes, and any thread may call it.
///
/// Points are metres in the sets' frame, and times are seconds on the clock of their stamps.
/// `radius` is that of the robot's disc or ball. A malformed message or call throws
/// std::invalid_argument with the cause.
class Obstacles
{
public:
  explicit Obstacles(const msg::PackedSets & message)
  : scene_(detail::read_messages({&message})) {}

  /// Takes one message for each shard, in any order.
  explicit Obstacles(const std::vector<msg::PackedSets> & shards)
  {
    detail::Messages messages;
    for (const auto & shard : shards) {
      messages.push_back(&shard);
    }
    scene_ = detail::read_messages(messages);
  }

  /// Seconds: the time of the tick, or of the oldest among the shards'.
  double stamp() const {return scene_.stamp;}
  const std::string & frame_id() const {return scene_.frame_id;}
  int dimensions() const {return scene_.dimensions;}

  /// Sorted.
  std::vector<std::string> track_ids() const
  {
    std::vector<std::string> ids;
    for (const auto & track : scene_.tracks) {
      ids.push_back(track.id);
    }
    return ids;
  }

  /// The track of each row of `constraints`. A union has several rows.
  std::vector<std::string> row_ids() const
  {
    std::vector<std::string> ids;
    for (const auto & track : scene_.tracks) {
      ids.insert(ids.end(), track.rows, track.id);
    }
    return ids;
  }

  /// The chance that some object, with its footprint and margin, touches a disc at each point.
  ///
  /// `points` holds any number of paths, one after another, each with one point for each time.
  /// A `tolerance` saves time in a crowd: each object's risk may then be about so much too low.
  std::vector<double> risk(
    const std::vector<Point> & points, const std::vector<double> & times, double radius = 0,
    double tolerance = 0) const
  {
    if (!(tolerance >= 0 && tolerance < 1)) {
      throw std::invalid_argument("tolerance must be from 0, and below 1");
    }
    return at_each_time(
      [tolerance](const auto & ... query) {return detail::risks(query ..., tolerance);},
      points, times, radius);
  }

  /// The metres from each disc to the nearest set: negative inside one, infinite when there is none.
  std::vector<double> clearance(
    const std::vector<Point> & points, const std::vector<double> & times, double radius = 0) const
  {
    return at_each_time(detail::clearances, points, times, radius);
  }

  /// For each time, one half-plane for each polygon, which keeps the disc clear of it.
  ///
  /// `path` has one point for each time, and decides on which side each object is passed.
  Constraints constraints(
    const std::vector<Point> & path, const std::vector<double> & times, double radius = 0) const
  {
    return planes(
      path, times, radius, [](const auto &, const auto & blend, const Point & p, std::size_t) {
        return detail::Prism(blend).facing(p).second;
      });
  }

  /// The half-planes that each object crosses with the chance `risk`, one for each time.
  Constraints constraints(
    const std::vector<Point> & path, const std::vector<double> & times, double radius,
    const std::vector<double> & risk) const
  {
    const auto is_chance = [](double chance) {return chance > 0 && chance < 1;};
    if (risk.size() != times.size() || !std::all_of(risk.begin(), risk.end(), is_chance)) {
      throw std::invalid_argument("risk must be a number above 0 and below 1, or one for each time");
    }
    return planes(
      path, times, radius, [&](const auto & track, const auto & blend, const Point & p, auto t) {
        return detail::chance_plane(detail::density_of(scene_, track, blend), p, radius, risk[t]);
      });
  }

  /// The same, with one chance for all times.
  Constraints constraints(
    const std::vector<Point> & path, const std::vector<double> & times, double radius,
    double risk) const
  {
    return constraints(path, times, radius, std::vector<double>(times.size(), risk));
  }

private:
  static constexpr double kLatest = 1e12;  // Seconds. A time in nanoseconds lies beyond.

  void check(
    const std::vector<Point> & points, const std::vector<double> & times, double radius) const
  {
    if (times.empty() ? !points.empty() : points.size() % times.size() != 0) {
      throw std::invalid_argument("each path must have one point for each time");
    }
    const auto finite = [](double metres) {return std::abs(metres) < detail::kFarthest;};
    for (const Point & p : points) {
      if (!finite(p.x) || !finite(p.y) || (scene_.dimensions == 3 && !finite(p.z))) {
        throw std::invalid_argument("points must be finite and below 1e15");
      }
    }
    if (!std::all_of(times.begin(), times.end(), [](double t) {return std::abs(t) < kLatest;})) {
      throw std::invalid_argument("times must be finite and below 1e12");
    }
    if (!(radius >= 0 && finite(radius))) {
      throw std::invalid_argument("radius must be a finite number that is not negative");
    }
  }

  template<class Kernel>
  std::vector<double> at_each_time(
    Kernel kernel, const std::vector<Point> & points, const std::vector<double> & times,
    double radius) const
  {
    check(points, times, radius);
    std::vector<double> found(points.size());
    for (std::size_t t = 0; t < times.size(); ++t) {
      std::vector<Point> own(points.size() / times.size());
      for (std::size_t i = 0; i < own.size(); ++i) {
        own[i] = points[i * times.size() + t];
      }
      const std::vector<double> answers = kernel(scene_, own, times[t] - scene_.epoch, radius);
      for (std::size_t i = 0; i < own.size(); ++i) {
        found[i * times.size() + t] = answers[i];
      }
    }
    return found;
  }

  template<class PlaneOf>
  Constraints planes(
    const std::vector<Point> & path, const std::vector<double> & times, double radius,
    PlaneOf plane_of) const
  {
    if (path.size() != times.size()) {
      throw std::invalid_argument("the path must have one point for each time");
    }
    check(path, times, radius);
    Constraints found;
    for (const auto & track : scene_.tracks) {
      found.rows += track.rows;
    }
    for (std::size_t t = 0; t < times.size(); ++t) {
      for (const auto & track : scene_.tracks) {
        for (std::size_t row = 0; row < track.rows; ++row) {
          const auto blend = detail::blend_at(track, row, times[t] - scene_.epoch);
          const auto [n, offset] =
            plane_of(track, blend, detail::from_centre(scene_, blend, path[t]), t);
          const Point & c = blend.centre;
          found.A.push_back({-n.x, -n.y, -n.z});
          found.b.push_back(-(offset + (n.x * c.x + n.y * c.y + n.z * c.z) + radius));
        }
      }
    }
    return found;
  }

  detail::Scene scene_;
};

}  // namespace prs_node

#endif  // PRS_NODE__OBSTACLES_HPP_
