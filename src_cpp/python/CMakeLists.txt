function(hwrc_add_extension name)
  pybind11_add_module(${name} NO_EXTRAS ${ARGN})
  target_compile_options(${name} PRIVATE -O1)  # Glue: it builds sooner and runs no slower.
  # On Linux, libc++ brings a second unwinder. Half of an exception in torch would go through it, and
  # crash. Naming GCC's first makes it the only one that is used.
  if("c++" IN_LIST CMAKE_CXX_IMPLICIT_LINK_LIBRARIES AND "gcc_s" IN_LIST CMAKE_CXX_IMPLICIT_LINK_LIBRARIES)
    target_link_libraries(${name} PRIVATE gcc_s)
  endif()
  install(TARGETS ${name} DESTINATION hwrc COMPONENT python)
endfunction()

file(GLOB bindings CONFIGURE_DEPENDS *.cpp)
hwrc_add_extension(_core ${bindings})
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)  # pybind11 once.
target_link_libraries(_core PRIVATE hwrc::core)
target_compile_definitions(_core PRIVATE HWRC_VERSION="${PROJECT_VERSION}")
