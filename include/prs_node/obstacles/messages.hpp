// From the messages of one tick, one for each shard, to their tracks.
#ifndef PRS_NODE__OBSTACLES__MESSAGES_HPP_
#define PRS_NODE__OBSTACLES__MESSAGES_HPP_

#include <algorithm>
#include <cstdint>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include <prs_node/obstacles/checks.hpp>

namespace prs_node::detail
{

using Messages = std::vector<const msg::PackedSets *>;

inline constexpr std::int64_t kSecond = 1'000'000'000;

inline std::string frame_of(const msg::PackedSets & message)
{
  const std::string & frame = message.header.frame_id;
  return frame.substr(std::min(frame.find_first_not_of('/'), frame.size()));
}

// All of the set in row `s` but its parts. `epoch` is in seconds.
inline Set read_set(const msg::PackedSets & m, std::size_t s, std::int64_t epoch)
{
  Set set{};
  set.horizon = static_cast<double>(m.horizons[s]) / kSecond;
  set.time = static_cast<double>(m.stamps[s] / kSecond - epoch) +
    static_cast<double>(m.stamps[s] % kSecond) / kSecond + set.horizon;
  set.margin = m.margins[s];
  const float * levels = &m.levels[m.level_rows[s] * m.level_shares.size()];
  set.levels.assign(levels, levels + m.level_shares.size());
  if (m.dimensions == 3) {
    const double low = m.z_ranges[2 * s], high = m.z_ranges[2 * s + 1];
    set.z = m.z_centres[s];
    set.z_spread = m.z_spreads[s];
    require(
      -kFarthest < low && low <= set.z && set.z <= high && high < kFarthest && 0 < set.z_spread &&
      set.z_spread < kFarthest,
      "a range of z is empty or not finite");
    set.below = low - set.z;
    set.above = high - set.z;
  }
  return set;
}

// Appends the tracks of a message whose layout was checked.
inline void read_tracks(const msg::PackedSets & m, std::int64_t epoch, std::vector<Track> & tracks)
{
  std::size_t s = 0, p = 0, v = 0;
  for (std::size_t n = 0; n < m.track_ids.size(); ++n) {
    const float * size = &m.footprints[4 * n];
    Track & track =
      tracks.emplace_back(Track{m.track_ids[n], size[0], size[1], size[2], size[3], 0, {}});
    for (const std::size_t end = s + m.set_counts[n]; s < end; ++s) {
      Set & set = track.sets.emplace_back(read_set(m, s, epoch));
      for (; set.parts.size() < m.part_counts[s]; ++p) {
        Part & part = set.parts.emplace_back(
          Part{m.centres[2 * p], m.centres[2 * p + 1], m.weights[p], m.spreads[3 * p],
            m.spreads[3 * p + 1], m.spreads[3 * p + 2], m.skews[2 * p], m.skews[2 * p + 1],
            std::vector<Vertex>(m.vertex_counts[p])});
        for (Vertex & vertex : part.vertices) {
          vertex = {m.vertices[2 * v], m.vertices[2 * v + 1]};
          ++v;
        }
      }
      track.rows = std::max(track.rows, set.parts.size());
    }
    check_track(track);
  }
}

inline void check_shards(const Messages & messages)
{
  const std::uint32_t count = std::max(messages.front()->shards, 1u);
  std::set<std::uint32_t> given;
  for (const auto * message : messages) {
    if (std::max(message->shards, 1u) != count) {
      throw std::invalid_argument("the messages disagree on the number of shards");
    }
    given.insert(message->shard);
  }
  if (given.size() < messages.size() || *given.rbegin() >= count) {
    throw std::invalid_argument("give one message for each of " + std::to_string(count) + " shards");
  }
  if (given.size() < count) {
    std::uint32_t missing = 0;
    while (given.count(missing)) {
      ++missing;
    }
    throw std::invalid_argument(
      "shard " + std::to_string(missing) + " of " + std::to_string(count) +
      " is missing, and its tracks with it");
  }
}

inline void require_same(bool same, const char * what)
{
  if (!same) {
    throw std::invalid_argument(std::string("the shards have different ") + what);
  }
}

inline Scene read_messages(const Messages & messages)
{
  if (messages.empty()) {
    throw std::invalid_argument("Obstacles needs a message, or one for each shard");
  }
  Scene scene;
  Messages busy, placed;  // A shard that has had no input yet knows no frame and no origin.
  for (const auto * message : messages) {
    check_layout(*message);
    const auto & stamp = message->header.stamp;
    scene.stamp = std::min(scene.stamp, stamp.sec + static_cast<double>(stamp.nanosec) / kSecond);
    if (!message->track_ids.empty()) {
      busy.push_back(message);
    }
    if (!message->origin.empty()) {
      placed.push_back(message);
    }
  }
  check_shards(messages);
  for (std::size_t i = 1; i < placed.size(); ++i) {
    require_same(placed[i]->origin == placed[0]->origin, "origins");
  }
  const msg::PackedSets & first = busy.empty() ? *messages.front() : *busy.front();
  const std::int64_t epoch = busy.empty() ? 0 : first.stamps[0] / kSecond;
  scene.frame_id = frame_of(first);
  scene.dimensions = first.dimensions;
  scene.epoch = static_cast<double>(epoch);
  scene.level_shares.assign(first.level_shares.begin(), first.level_shares.end());
  for (const auto * message : busy) {
    require_same(frame_of(*message) == scene.frame_id, "frames");
    require_same(message->dimensions == first.dimensions, "dimensions");
    require_same(message->level_shares == first.level_shares, "level_shares");
    read_tracks(*message, epoch, scene.tracks);
  }
  std::stable_sort(
    scene.tracks.begin(), scene.tracks.end(),
    [](const Track & a, const Track & b) {return a.id < b.id;});
  return scene;
}

}  // namespace prs_node::detail

#endif  // PRS_NODE__OBSTACLES__MESSAGES_HPP_
