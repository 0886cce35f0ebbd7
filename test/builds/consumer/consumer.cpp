// Answers each case on standard input with a line: whether the point is inside, and the constraints.
// A case is x, y, radius and the number of polygons; then for each its sides, and a b c x y of each.
#include <iostream>
#include <string>

#include <prs_node/msg/reachable_set_array.hpp>
#include <prs_node/planning.hpp>

double number()  // Unlike `>>`, it reads nan and inf.
{
  std::string word;
  std::cin >> word;
  return std::stod(word);
}

int main()
{
  std::cout.precision(17);
  while (!(std::cin >> std::ws).eof()) {
    const double x = number(), y = number(), radius = number();
    prs_node::msg::ReachableSetArray message;
    auto & set = message.sets.emplace_back();
    set.polygons.resize(static_cast<std::size_t>(number()));
    for (auto & polygon : set.polygons) {
      for (double sides = number(); sides > 0; --sides) {
        const double a = number(), b = number(), c = number(), u = number(), v = number();
        polygon.half_planes.emplace_back().set__a(a).set__b(b).set__c(c);
        polygon.vertices.emplace_back().set__x(u).set__y(v);
      }
    }
    try {
      const auto constraints = prs_node::separate(set, x, y, radius);
      std::cout << prs_node::contains(set, x, y);
      for (const auto & row : constraints) {
        std::cout << ' ' << row.a << ' ' << row.b << ' ' << row.c;
      }
    } catch (const std::invalid_argument & error) {
      std::cout << error.what();
    }
    std::cout << '\n';
  }
}
