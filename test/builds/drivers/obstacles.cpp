// Answers each case on standard input with one line: numbers, or "refused: " and the cause.
// A case is a call's name, the messages, and the call's arguments. An array is its length and then
// its items. test_obstacles_header.py writes them.
#include <iostream>
#include <string>
#include <type_traits>
#include <vector>

#include <prs_node/obstacles.hpp>

#include "cost_to_go.hpp"
#include "latest_sets.hpp"
#include "rollout_risk.hpp"

using prs_node::Obstacles;
using prs_node::Point;
using prs_node::msg::PackedSets;
using Numbers = std::vector<double>;
namespace critic = prs_node::critic;

template<class T>
void read(T & value)
{
  std::string word;
  std::cin >> word;
  if constexpr (std::is_integral_v<T>) {
    value = static_cast<T>(std::stoll(word));
  } else if constexpr (std::is_floating_point_v<T>) {
    value = static_cast<T>(std::strtod(word.c_str(), nullptr));  // Unlike `>>`, it reads nan.
  } else {
    value = word.substr(1);  // A mark comes first, so that text may be empty.
  }
}

void read(Point & point);
void read(PackedSets & message);

template<class T>
void read(std::vector<T> & values)
{
  std::size_t count;
  read(count);
  values.resize(count);
  for (T & value : values) {
    read(value);
  }
}

template<class ... T>
void read_all(T & ... values) {(read(values), ...);}

void read(Point & p) {read_all(p.x, p.y, p.z);}

void read(PackedSets & m)
{
  read_all(
    m.header.stamp.sec, m.header.stamp.nanosec, m.header.frame_id, m.shard, m.shards, m.dimensions,
    m.origin, m.track_ids, m.set_counts, m.footprints, m.stamps, m.horizons, m.coverages,
    m.guarantees, m.statuses, m.joints, m.margins, m.level_rows, m.part_counts, m.z_ranges,
    m.z_centres, m.z_spreads, m.centres, m.weights, m.spreads, m.skews, m.vertex_counts, m.vertices,
    m.level_shares, m.levels);
}

template<class T>
void write(const std::vector<T> & values)
{
  for (const T & value : values) {
    std::cout << value << ' ';
  }
}

// Each pose's z is its yaw.
critic::Step step_of(const std::vector<Point> & poses, double now, double ahead)
{
  critic::Step step{now, ahead, {}, {}, {}};
  for (const Point & pose : poses) {
    step.x.push_back(static_cast<float>(pose.x));
    step.y.push_back(static_cast<float>(pose.y));
    step.yaw.push_back(static_cast<float>(pose.z));
  }
  return step;
}

void answer(const std::string & call)
{
  std::vector<PackedSets> messages;
  std::vector<Point> points;
  Numbers times, more;
  double radius;
  read_all(messages, points, times, radius, more);
  if (call == "risk") {
    write(Obstacles(messages).risk(points, times, radius, more.empty() ? 0 : more[0]));
  } else if (call == "clearance") {
    write(Obstacles(messages).clearance(points, times, radius));
  } else if (call == "constraints") {
    const Obstacles obstacles(messages);
    const auto found = more.empty() ? obstacles.constraints(points, times, radius) :
      more.size() == 1 ? obstacles.constraints(points, times, radius, more[0]) :
      obstacles.constraints(points, times, radius, more);
    for (std::size_t i = 0; i < times.size() * found.rows; ++i) {
      write(Numbers{found.A[i].x, found.A[i].y, found.A[i].z, found.b[i]});
    }
  } else if (call == "ids") {
    write(Obstacles(messages).track_ids());
    write(Obstacles(messages).row_ids());
  } else if (call == "cover") {
    const auto discs = critic::cover(points);
    for (const Point & centre : discs.centres) {
      write(Numbers{centre.x, centre.y, discs.radius});
    }
  } else if (call == "costs") {  // `more` is the route's end, the leeway, and the y of a wall's face.
    const auto is_blocked = [&](double, double y) {return y > more[3];};
    const critic::Journey journey{
      times[0], {}, {}, {more[0], more[1], 0}, more[2], 0.5, radius, 4.8, 400, 0.8, is_blocked};
    write(critic::costs_to_go(Obstacles(messages), {}, journey).front().at(step_of(points, 0, 0)));
  } else {  // As the critic does. `times` is now and the step's.
    critic::LatestSets latest;
    for (const auto & message : messages) {
      latest.take(message);
    }
    const critic::Step step = step_of(points, times[0], times[1] - times[0]);
    critic::Discs robot{{}, radius};  // `more` is the placement, and then each disc's x.
    for (std::size_t k = 3; k < more.size(); ++k) {
      robot.centres.push_back({more[k], 0, 0});
    }
    write(critic::risk_at(*latest.at(times[0], 1.0), {more[0], more[1], more[2]}, robot, step));
  }
}

int main()
{
  std::ios::sync_with_stdio(false);
  std::cout.precision(17);
  for (std::string call; std::cin >> call; std::cout << '\n') {
    try {
      answer(call);
    } catch (const std::exception & error) {
      std::cout << "refused: " << error.what();
    }
  }
}
