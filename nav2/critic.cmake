# The critic for Nav2's MPPI controller. It is built only where that controller is installed.
find_package(nav2_mppi_controller QUIET)
if(NOT nav2_mppi_controller_FOUND)
  message(NOTICE "prs_node: nav2_mppi_controller was not found, so ReachableSetsCritic is not "
    "built. Only users of Nav2 need it.")
  return()
endif()
find_package(pluginlib REQUIRED)

add_library(reachable_sets_critic SHARED
  nav2/cost_to_go.cpp nav2/reachable_sets_critic.cpp nav2/rollout_risk.cpp)
target_include_directories(reachable_sets_critic PRIVATE include)
target_compile_features(reachable_sets_critic PRIVATE cxx_std_17)
# It runs in the control loop, so it is optimised in every build type. The two -f flags let loops
# vectorise, and change no result.
target_compile_options(reachable_sets_critic PRIVATE -O3 -fno-math-errno -fno-trapping-math)
rosidl_get_typesupport_target(typesupport ${PROJECT_NAME} rosidl_typesupport_cpp)
target_link_libraries(reachable_sets_critic ${typesupport} pluginlib::pluginlib)

if(TARGET nav2_mppi_controller::mppi_controller)  # Kilted and later, whose rollouts are Eigen's.
  target_link_libraries(reachable_sets_critic nav2_mppi_controller::mppi_controller)
else()
  # Humble and Jazzy export neither xtensor nor the definitions that decide its types.
  find_package(xsimd REQUIRED)
  find_package(xtensor REQUIRED)
  target_compile_definitions(reachable_sets_critic PRIVATE XTENSOR_ENABLE_XSIMD XTENSOR_USE_XSIMD)
  target_compile_options(reachable_sets_critic PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fconcepts>)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")  # Their controller needs these too.
    target_compile_options(reachable_sets_critic PRIVATE -mavx2 -mfma)
  endif()
  target_link_libraries(reachable_sets_critic xtensor xtensor::use_xsimd)
  ament_target_dependencies(reachable_sets_critic nav2_mppi_controller)
endif()

install(TARGETS reachable_sets_critic LIBRARY DESTINATION lib)
pluginlib_export_plugin_description_file(nav2_mppi_controller nav2/critics.xml)
