# Serves both builds: colcon runs it directly, and setup.py runs it for the messages alone.
cmake_minimum_required(VERSION 3.20)
project(prs_node)

option(PRS_MESSAGES_ONLY "Leave out the Python package and its files" OFF)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels name include folders of the machine that built them, and CMake refuses those.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set(present "")
  foreach(folder IN LISTS folders)
    if(EXISTS "${folder}")
      list(APPEND present "${folder}")
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${present}")
endforeach()

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
ament_export_dependencies(rosidl_default_runtime)

# `prs replay --output` embeds the definitions in its bag.
install(FILES ${messages} DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/msg")

if(NOT PRS_MESSAGES_ONLY)
  # ament_python_install_package would clash with the generated package of the same name. Files go
  # one by one, because a symlink install cannot leave out the folder that pip may have generated.
  file(GLOB_RECURSE modules RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS prs_node/*.py)
  list(FILTER modules EXCLUDE REGEX "^prs_node/(msg/|__init__.py)")
  foreach(module IN LISTS modules)
    get_filename_component(folder "${module}" DIRECTORY)
    install(FILES "${module}" DESTINATION "${PYTHON_INSTALL_DIR}/${folder}")
  endforeach()
  # CMake skips a file whose time matches its target's, so the generated empty one is removed first.
  set(package "\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
  install(CODE "file(REMOVE \"${package}/__init__.py\")
    file(COPY \"${PROJECT_SOURCE_DIR}/prs_node/__init__.py\" DESTINATION \"${package}\")")

  # Beside the generated headers, so that the messages' own target finds it.
  install(DIRECTORY include/ DESTINATION include/${PROJECT_NAME})
  include(nav2/critic.cmake)

  install(PROGRAMS scripts/prs scripts/prs_node DESTINATION lib/${PROJECT_NAME})
  install(PROGRAMS scripts/prs DESTINATION bin)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

  if(BUILD_TESTING)
    find_package(launch_testing_ament_cmake QUIET)
    file(GLOB launch_tests test/launch_files/test_*.py)
    foreach(path IN LISTS launch_tests)
      get_filename_component(name "${path}" NAME_WE)
      if(launch_testing_ament_cmake_FOUND)
        add_launch_test("${path}" TARGET ${name} TIMEOUT 600)
      else()
        add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "launch_testing is not installed")
        set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "not installed")
      endif()
    endforeach()
  endif()
endif()

ament_package()
