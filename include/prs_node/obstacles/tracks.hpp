// The plain data that `Obstacles` takes, keeps and gives. Lengths are metres.
#ifndef PRS_NODE__OBSTACLES__TRACKS_HPP_
#define PRS_NODE__OBSTACLES__TRACKS_HPP_

#include <cstddef>
#include <limits>
#include <string>
#include <vector>

namespace prs_node
{

/// A position or a direction. z counts only where the sets have 3 dimensions.
struct Point
{
  double x = 0, y = 0, z = 0;
};

/// Keep A[i] . p <= b[i] at the time t, for each i from t * rows up to (t + 1) * rows.
struct Constraints
{
  std::size_t rows = 0;
  std::vector<Point> A;  ///< Unit vectors.
  std::vector<double> b;
};

namespace detail
{

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kFarthest = 1e15;  // Squares of squares of this stay finite.
inline constexpr std::size_t kMaxLevels = 32;

struct Vertex
{
  double x, y;
};

// One convex polygon of a set. msg/PackedSets.msg explains these fields and those below.
struct Part
{
  double x, y, weight, xx, xy, yy, skew_x, skew_y;
  std::vector<Vertex> vertices;
};

struct Set
{
  double time;  // Stamp plus horizon, in seconds from the epoch of the `Obstacles`.
  double horizon, margin;
  double z = 0, z_spread = 0, below = -kInfinity, above = kInfinity;  // The range is from z.
  std::vector<double> levels;
  std::vector<Part> parts;
};

struct Track
{
  std::string id;
  double length, width, yaw, height;
  std::size_t rows = 0;  // Polygons followed through time: as many as its largest union has.
  std::vector<Set> sets;
};

// The tracks of all shards, sorted by id.
struct Scene
{
  std::vector<Track> tracks;
  std::vector<double> level_shares;
  std::string frame_id;
  int dimensions = 2;
  double stamp = kInfinity;  // Seconds: that of the oldest tick.
  double epoch = 0;          // Times count from this whole second, so that they lose no precision.
};

}  // namespace detail
}  // namespace prs_node

#endif  // PRS_NODE__OBSTACLES__TRACKS_HPP_
