// Values at the nodes of a square lattice in the plane, and between them.
#ifndef PRS_NODE__NAV2__LATTICE_HPP_
#define PRS_NODE__NAV2__LATTICE_HPP_

#include <algorithm>

namespace prs_node::critic
{

struct Lattice
{
  float left, bottom, per_metre;  // The first node's place, and the nodes in a metre.
  int columns, rows;              // At least 2 each.

  // Interpolates bilinearly at a finite place, in the values from `first` on, which lie row by row.
  // Outside the lattice, its rim's value holds.
  float at(const float * values, int first, float x, float y) const
  {
    const float u = within((x - left) * per_metre, columns - 1);
    const float v = within((y - bottom) * per_metre, rows - 1);
    const int column = std::min(static_cast<int>(u), columns - 2);
    const int row = std::min(static_cast<int>(v), rows - 2);
    const int below = first + row * columns + column, above = below + columns;
    const float lower = values[below] + (u - column) * (values[below + 1] - values[below]);
    const float upper = values[above] + (u - column) * (values[above + 1] - values[above]);
    return lower + (v - row) * (upper - lower);
  }

  static float within(float index, float last)
  {
    const float raised = index > 0 ? index : 0;  // By value, so that loops vectorise.
    return raised < last ? raised : last;
  }
};

}  // namespace prs_node::critic

#endif  // PRS_NODE__NAV2__LATTICE_HPP_
