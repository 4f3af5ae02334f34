find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS augment/*.cpp canvas/*.cpp ctc/*.cpp dct/*.cpp jpeg/*.cpp
     layout/*.cpp net/*.cpp runtime/*.cpp train/*.cpp)
if(HWRC_FUZZ)  # These parse nothing, and their unrolled loops take Clang's sanitizers an age.
  list(FILTER sources EXCLUDE REGEX "/(augment|dct|layout|net|train)/[^/]*$")
endif()
set(kernels ${sources})
list(FILTER kernels INCLUDE REGEX "\\.simd\\.cpp$")

# Without fused multiply-adds, the network's results are the same bits on every processor, the
# DCT's for any strides, and the decoder's on the CPU and the GPU.
set_source_files_properties(net/kernels.simd.cpp dct/kernels.simd.cpp ctc/frames.simd.cpp ctc/search.cpp
                            PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

# The baseline build of the kernels comes first, so that the linker prefers its inline functions.
add_library(hwrc_core STATIC ${sources})
add_library(hwrc::core ALIAS hwrc_core)
set_target_properties(hwrc_core PROPERTIES EXPORT_NAME core)
target_compile_features(hwrc_core PUBLIC cxx_std_20)
target_link_libraries(hwrc_core PUBLIC Threads::Threads)
target_include_directories(hwrc_core INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                               $<INSTALL_INTERFACE:include>)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Whatever calls `dispatch` must know of the other builds, or it would take the baseline.
  target_compile_definitions(hwrc_core PUBLIC $<BUILD_INTERFACE:HWRC_X86>)
  set(avx2 -mavx2 -mfma -mbmi -mbmi2)
  set(avx512 ${avx2} -mavx512f -mavx512bw -mavx512dq -mavx512vl)
  function(add_build name files)
    add_library(hwrc_${name} OBJECT ${files})
    target_compile_options(hwrc_${name} PRIVATE ${ARGN})
    target_sources(hwrc_core PRIVATE $<TARGET_OBJECTS:hwrc_${name}>)
  endfunction()
  add_build(AVX2 "${kernels}" -DHWRC_TARGET_AVX2 ${avx2})
  add_build(AVX512 "${kernels}" -DHWRC_TARGET_AVX512 ${avx512})
  add_build(VNNI net/kernels.simd.cpp -DHWRC_TARGET_AVX512 -DHWRC_TARGET_VNNI ${avx512} -mavx512vnni)
endif()

include(CMakePackageConfigHelpers)
set(package ${CMAKE_CURRENT_BINARY_DIR}/hwrcConfig)
write_basic_package_version_file(${package}Version.cmake COMPATIBILITY AnyNewerVersion)
file(WRITE ${package}.cmake [[
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/hwrcTargets.cmake)
]])
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME core)
install(TARGETS hwrc_core EXPORT hwrcTargets ARCHIVE DESTINATION lib)
install(EXPORT hwrcTargets NAMESPACE hwrc:: DESTINATION lib/cmake/hwrc)
install(FILES ${package}.cmake ${package}Version.cmake DESTINATION lib/cmake/hwrc)
install(DIRECTORY include/hwrc DESTINATION include)
