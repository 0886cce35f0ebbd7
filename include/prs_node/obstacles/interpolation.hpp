// Which of a track's sets describe it at a given time, and how they are blended.
// prs_node/planning/interpolation.py is its twin, and explains the method.
#ifndef PRS_NODE__OBSTACLES__INTERPOLATION_HPP_
#define PRS_NODE__OBSTACLES__INTERPOLATION_HPP_

#include <algorithm>
#include <cmath>
#include <utility>

#include <prs_node/obstacles/tracks.hpp>

namespace prs_node::detail
{

inline constexpr double kInstant = 1e-6;  // Seconds within which a time is a step's.
inline constexpr double kGrowth = 1.5;  // The power of time, for a velocity that walks at random.
inline constexpr double kMostGrowth = 1e9;  // It keeps all numbers finite at any time.
inline constexpr double kNoHorizon = 1.0;  // Seconds: the horizon by which a present set grows.

// One row at one time: `share` of the way from one part to another, and then grown.
struct Blend
{
  const Set * earlier_set, * later_set;
  const Part * earlier, * later;
  double share;
  double growth;  // The factor on the uncertainty: 1 until the last step.
  double weight;  // The row's share of its track's probability; 0 where it repeats another.
  Point centre;
};

// The track's latest set up to `time`, and its earliest after that; or null.
inline std::pair<const Set *, const Set *> around(const Track & track, double time)
{
  const Set * before = nullptr, * after = nullptr;
  for (const Set & set : track.sets) {
    if (set.time <= time) {
      before = !before || before->time <= set.time ? &set : before;
    } else if (!after || set.time < after->time) {
      after = &set;
    }
  }
  return {before, after};
}

inline const Part & nearest_part(const Part & part, const Set & among)
{
  const auto squared = [&](const Part & p) {
      return (p.x - part.x) * (p.x - part.x) + (p.y - part.y) * (p.y - part.y);
    };
  return *std::min_element(
    among.parts.begin(), among.parts.end(),
    [&](const Part & a, const Part & b) {return squared(a) < squared(b);});
}

inline Point centre_between(
  const Set & from_set, const Set & to_set, const Part & from, const Part & to, double share)
{
  return {from.x + share * (to.x - from.x), from.y + share * (to.y - from.y),
    from_set.z + share * (to_set.z - from_set.z)};
}

// One of a track's rows at `time`, in seconds from the epoch.
inline Blend blend_at(const Track & track, std::size_t row, double time)
{
  const auto [before, after] = around(track, time + kInstant);
  const bool between = before && after && time > before->time + kInstant;
  // Between two sets, each part of the one with more of them goes with the nearest of the other.
  const bool after_leads = between ? before->parts.size() <= after->parts.size() : !before;
  const Set & own = after_leads ? *after : *before;
  const Part & part = own.parts[std::min(row, own.parts.size() - 1)];
  const double weight = row < own.parts.size() ? part.weight : 0.0;
  if (between) {
    const double share = (time - before->time) / (after->time - before->time);
    const Part & earlier = after_leads ? nearest_part(part, *before) : part;
    const Part & later = after_leads ? part : nearest_part(part, *after);
    return {before, after, &earlier, &later, share, 1.0, weight,
      centre_between(*before, *after, earlier, later, share)};
  }

  Blend blend{&own, &own, &part, &part, 0.0, 1.0, weight, {part.x, part.y, own.z}};
  const double elapsed = std::max(time - own.time, -own.horizon);
  const Set * other = nullptr;
  if (elapsed > kInstant) {
    const double horizon = own.horizon > 0 ? own.horizon : kNoHorizon;
    blend.growth = std::min(std::pow(1 + elapsed / horizon, kGrowth), kMostGrowth);
    other = around(track, own.time - kInstant).first;
  } else if (elapsed < -kInstant) {
    other = around(track, own.time + kInstant).second;
  }
  // Centuries from the epoch, an instant is lost in rounding, and a set would find itself.
  if (other && other->time != own.time) {
    const double share = elapsed / (other->time - own.time);
    blend.centre = centre_between(own, *other, part, nearest_part(part, *other), share);
  }
  return blend;
}

}  // namespace prs_node::detail

#endif  // PRS_NODE__OBSTACLES__INTERPOLATION_HPP_
