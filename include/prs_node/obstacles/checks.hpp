// The checks on one message. A fault is refused, and never reads as no risk.
// Every test of a number is written so that NaN fails it.
#ifndef PRS_NODE__OBSTACLES__CHECKS_HPP_
#define PRS_NODE__OBSTACLES__CHECKS_HPP_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <string>

#include <prs_node/msg/packed_sets.hpp>
#include <prs_node/obstacles/tracks.hpp>

namespace prs_node::detail
{

// Of a polygon's squared extent: a corner may turn the wrong way by so much rounding.
inline constexpr double kDent = 1e-6;

[[noreturn]] inline void refuse_message(const std::string & fault)
{
  throw std::invalid_argument("the message is malformed: " + fault);
}

inline void require(bool holds, const char * fault)
{
  if (!holds) {
    refuse_message(fault);
  }
}

// How many rows the arrays of one level of the nesting must have.
struct Rows
{
  std::uint64_t count;
  const char * of;

  template<class Array>
  void check(const char * name, const Array & array, std::uint64_t columns = 1) const
  {
    if (array.size() != count * columns) {
      refuse_message(
        std::string(name) + " has " + std::to_string(array.size()) + " numbers, and " +
        std::to_string(count) + " " + of + " need " + std::to_string(count * columns));
    }
  }

  template<class Array>
  Rows nested(const char * name, const Array & counts, unsigned least, const char * inner) const
  {
    check(name, counts);
    Rows rows{0, inner};
    for (const auto each : counts) {
      if (each < least) {
        refuse_message(std::string(name) + " must each be at least " + std::to_string(least));
      }
      rows.count += each;
    }
    return rows;
  }
};

// After this, no count or row number leads outside an array.
inline void check_layout(const msg::PackedSets & m)
{
  if (m.dimensions != 2 && m.dimensions != 3) {
    refuse_message("dimensions must be 2 or 3, not " + std::to_string(m.dimensions));
  }
  const Rows tracks{m.track_ids.size(), "tracks"};
  const Rows sets = tracks.nested("set_counts", m.set_counts, 1, "sets");
  tracks.check("footprints", m.footprints, 4);
  sets.check("stamps", m.stamps);
  sets.check("horizons", m.horizons);
  sets.check("coverages", m.coverages);
  sets.check("guarantees", m.guarantees);
  sets.check("statuses", m.statuses);
  sets.check("joints", m.joints);
  sets.check("margins", m.margins);
  sets.check("level_rows", m.level_rows);
  const Rows parts = sets.nested("part_counts", m.part_counts, 1, "parts");
  const Rows prisms{m.dimensions == 3 ? sets.count : 0, "prisms"};
  prisms.check("z_ranges", m.z_ranges, 2);
  prisms.check("z_centres", m.z_centres);
  prisms.check("z_spreads", m.z_spreads);
  parts.check("centres", m.centres, 2);
  parts.check("weights", m.weights);
  parts.check("spreads", m.spreads, 3);
  parts.check("skews", m.skews, 2);
  parts.nested("vertex_counts", m.vertex_counts, 3, "vertices").check("vertices", m.vertices, 2);

  const auto & shares = m.level_shares;
  bool ascending = shares.size() <= kMaxLevels && (!shares.empty() || tracks.count == 0);
  for (std::size_t j = 0; j < shares.size(); ++j) {
    ascending = ascending && shares[j] > (j ? shares[j - 1] : 0) && shares[j] < 1;
  }
  require(ascending, "level_shares must be 1 to 32 ascending numbers between 0 and 1");
  const std::size_t columns = std::max<std::size_t>(shares.size(), 1);
  if (m.levels.size() % columns) {
    refuse_message("levels must come in rows of " + std::to_string(columns));
  }
  for (std::size_t j = 0; j < m.levels.size(); ++j) {
    const double level = m.levels[j];
    require(
      level > 0 && level < kFarthest && (j % columns == 0 || level >= m.levels[j - 1]),
      "levels must be positive, finite and ascending");
  }
  for (const auto row : m.level_rows) {
    require(row < m.levels.size() / columns, "a set names a row of levels that is not there");
  }
}

inline void check_part(const Part & p)
{
  require(std::abs(p.x) + std::abs(p.y) < kFarthest, "a centre is not finite");
  const double skewed =
    p.yy * p.skew_x * p.skew_x - 2 * p.xy * p.skew_x * p.skew_y + p.xx * p.skew_y * p.skew_y;
  require(
    0 < p.xx && p.xx < kInfinity && 0 < p.yy && p.yy < kInfinity && 0 <= skewed &&
    skewed < p.xx * p.yy - p.xy * p.xy,
    "a spread and its skew are no ellipse round the centre");
  double area = 0, extent = 0, dent = 0;
  Vertex before = p.vertices[p.vertices.size() - 2], last = p.vertices.back();
  for (const Vertex & next : p.vertices) {
    const double bx = next.x - last.x, by = next.y - last.y;
    area += last.x * by - last.y * bx;
    extent += std::abs(next.x) + std::abs(next.y);
    dent = std::min(dent, (last.x - before.x) * by - (last.y - before.y) * bx);
    before = last;
    last = next;
  }
  require(
    area > 0 && extent < kFarthest && dent >= -kDent * extent * extent,
    "a polygon is not finite, convex and counter-clockwise");
}

inline void check_track(const Track & t)
{
  require(
    t.length >= 0 && t.width >= 0 && t.height >= 0 && t.length + t.width + t.height < kFarthest &&
    !std::isinf(t.yaw),
    "a footprint is negative or not finite");
  for (const Set & set : t.sets) {
    require(
      0 <= set.margin && set.margin < kFarthest && set.horizon >= 0,
      "a margin or a horizon is negative or not finite");
    double total = 0;
    bool negative = false;
    for (const Part & part : set.parts) {
      check_part(part);
      total += part.weight;
      negative = negative || part.weight < 0;
    }
    require(!negative && std::abs(total - 1) < 0.01, "a set's weights do not add up to 1");
  }
}

}  // namespace prs_node::detail

#endif  // PRS_NODE__OBSTACLES__CHECKS_HPP_
