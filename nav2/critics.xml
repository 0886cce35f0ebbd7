<library path="reachable_sets_critic">
  <class type="mppi::critics::ReachableSetsCritic" base_class_type="mppi::critics::CriticFunction">
    <description>Charges each rollout for its chance of contact with prs_node's objects.</description>
  </class>
</library>
