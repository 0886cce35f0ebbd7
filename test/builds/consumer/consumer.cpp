// What a C++ planner does with the messages: test a point against a set.
#include <algorithm>

#include <prs_node/msg/reachable_set_array.hpp>

bool contains(const prs_node::msg::ReachableSet & set, double x, double y)
{
  return std::any_of(set.polygons.begin(), set.polygons.end(), [&](const auto & polygon) {
    return std::all_of(
      polygon.half_planes.begin(), polygon.half_planes.end(),
      [&](const auto & plane) { return plane.a * x + plane.b * y <= plane.c; });
  });
}

int main()
{
  prs_node::msg::ReachableSetArray message;
  auto & set = message.sets.emplace_back();
  set.polygons.emplace_back().half_planes.emplace_back().set__a(1).set__c(2);
  const bool ok = set.status == prs_node::msg::ReachableSet::STATUS_OK && message.shards == 1;
  return ok && contains(set, 1, 0) && !contains(set, 3, 0) ? 0 : 1;
}
