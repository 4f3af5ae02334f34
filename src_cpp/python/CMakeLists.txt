find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB bindings CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${bindings})
target_link_libraries(_core PRIVATE hwrc::core)
target_compile_definitions(_core PRIVATE HWRC_VERSION="${PROJECT_VERSION}")
target_compile_options(_core PRIVATE -O1)  # Glue: it builds twice as fast and runs no slower.
install(TARGETS _core DESTINATION hwrc)
