cmake_minimum_required(VERSION 3.20)
project(fstsp_planner)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

set(message_packages action_msgs builtin_interfaces geometry_msgs nav_msgs std_msgs)
foreach(package IN LISTS message_packages)
  find_package(${package} REQUIRED)
endforeach()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${message_packages})

# rosidl exports numpy's include folder, which CMake refuses when the environment is inside the
# checkout. Packages that use these messages find numpy for themselves.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
endif()

# rosidl has already called ament_python_install_package for this name and a second call would
# clash, so the modules and the page are installed as files beside the generated ones.
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  ${PROJECT_NAME}/*.py ${PROJECT_NAME}/ros/*.xml ${PROJECT_NAME}/dashboard/static/*)
foreach(module IN LISTS modules)
  get_filename_component(folder ${module} DIRECTORY)
  install(FILES ${module} DESTINATION ${PYTHON_INSTALL_DIR}/${folder})
endforeach()

file(GLOB profiles CONFIGURE_DEPENDS config/profiles/*.yaml)
install(FILES ${profiles} DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/profiles)

file(GLOB executables CONFIGURE_DEPENDS bin/*)
install(PROGRAMS ${executables} DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS bin/fstsp DESTINATION bin)

foreach(folder config examples launch)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${folder})
    install(DIRECTORY ${folder} DESTINATION share/${PROJECT_NAME})
  endif()
endforeach()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(tests test TIMEOUT 1800)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
