// Values at the nodes of a square lattice in the plane, and between them.
#ifndef PRS_NODE__NAV2__LATTICE_HPP_
#define PRS_NODE__NAV2__LATTICE_HPP_

#include <algorithm>
#include <vector>

namespace prs_node::critic
{

struct Lattice
{
  float left, bottom, spacing;  // Metres.
  int columns, rows;            // At least 2 each.
  std::vector<float> values;    // Row by row.

  // Interpolates bilinearly at finite places. Outside the lattice, its rim's value holds.
  std::vector<float> at(const std::vector<float> & x, const std::vector<float> & y) const
  {
    const float per_metre = 1 / spacing, * nodes = values.data();
    const auto within = [](float index, float last) {
        const float raised = index > 0 ? index : 0;  // By value, so that the loop vectorises.
        return raised < last ? raised : last;
      };
    std::vector<float> found(x.size());
#pragma GCC ivdep
    for (std::size_t i = 0; i < x.size(); ++i) {
      const float u = within((x[i] - left) * per_metre, columns - 1);
      const float v = within((y[i] - bottom) * per_metre, rows - 1);
      const int column = std::min(static_cast<int>(u), columns - 2);
      const int row = std::min(static_cast<int>(v), rows - 2);
      const int below = row * columns + column, above = below + columns;
      const float lower = nodes[below] + (u - column) * (nodes[below + 1] - nodes[below]);
      const float upper = nodes[above] + (u - column) * (nodes[above + 1] - nodes[above]);
      found[i] = lower + (v - row) * (upper - lower);
    }
    return found;
  }
};

}  // namespace prs_node::critic

#endif  // PRS_NODE__NAV2__LATTICE_HPP_
