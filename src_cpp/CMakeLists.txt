find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS augment/*.cpp normalisation/*.cpp ctc/*/*.cpp dct/*.cpp fax/*.cpp
     jpeg/*.cpp
     segmentation/*.cpp net/*.cpp recognition/*.cpp runtime/*.cpp train/*.cpp)
if(HWRC_FUZZ)  # These parse nothing, and their unrolled loops take Clang's sanitizers an age.
  list(FILTER sources EXCLUDE REGEX "/(augment|segmentation|net|recognition|train)/[^/]*$")
endif()
list(FILTER sources EXCLUDE REGEX "\\.x86\\.cpp$")
set(kernels ${sources})
list(FILTER kernels INCLUDE REGEX "\\.simd\\.cpp$")

# Without fused multiply-adds, the network's results are the same bits on every processor, the
# DCT's for any strides, and the decoder's on the CPU and the GPU.
set_source_files_properties(net/kernels.simd.cpp net/winograd.x86.cpp net/frame_pairs.x86.cpp
                            dct/kernels.simd.cpp ctc/search/frames.simd.cpp ctc/search/search.cpp
                            PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
# Its loops are unrolled by hand, so -O3 only slows the build.
set_property(SOURCE dct/kernels.simd.cpp APPEND PROPERTY COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)
if(HWRC_FUZZ)  # The canvas links to the DCT, which is as slow to instrument as those above.
  set_property(SOURCE dct/kernels.simd.cpp APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize=all)
endif()

# The baseline build of the kernels comes first, so that the linker prefers its inline functions.
add_library(hwrc_core STATIC ${sources})
add_library(hwrc::core ALIAS hwrc_core)
set_target_properties(hwrc_core PROPERTIES EXPORT_NAME core)
target_compile_features(hwrc_core PUBLIC cxx_std_20)
target_link_libraries(hwrc_core PUBLIC Threads::Threads)
target_include_directories(hwrc_core INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                               $<INSTALL_INTERFACE:include>)

# Reading the standard headers takes longer than compiling most files, so files are compiled in
# groups.
function(compile_in_groups target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${HWRC_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()
compile_in_groups(hwrc_core)
foreach(source ${sources})
  if(source IN_LIST kernels)
    set(group kernels)
  elseif(source MATCHES "/(ctc/[a-z]+|recognition)/[^/]*$")
    set(group decoder)
  else()
    set(group images)
  endif()
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
endforeach()

function(add_build name files)
  add_library(hwrc_${name} OBJECT ${files})
  compile_in_groups(hwrc_${name})
  target_compile_options(hwrc_${name} PRIVATE ${ARGN})
  target_sources(hwrc_core PRIVATE $<TARGET_OBJECTS:hwrc_${name}>)
endfunction()

# A Mac can build for the other processor, and says so only in CMAKE_OSX_ARCHITECTURES.
set(processor ${CMAKE_SYSTEM_PROCESSOR})
if(CMAKE_OSX_ARCHITECTURES)
  set(processor ${CMAKE_OSX_ARCHITECTURES})
endif()

# Whatever calls `dispatch` must know of the other builds, or it would take the baseline.
if(processor MATCHES "^(x86_64|AMD64)$")
  target_compile_definitions(hwrc_core PUBLIC $<BUILD_INTERFACE:HWRC_X86>)
  set(avx2 -mavx2 -mfma -mbmi -mbmi2)
  if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # On Windows, GCC takes the stack to be aligned for wide vectors, and it is not.
    list(APPEND avx2 -Wa,-muse-unaligned-vector-move)
  endif()
  set(avx512 ${avx2} -mavx512f -mavx512bw -mavx512dq -mavx512vl)
  add_build(AVX2 "${kernels};train/matmul.x86.cpp;net/winograd.x86.cpp" -DHWRC_TARGET_AVX2 ${avx2})
  add_build(AVX512 "${kernels}" -DHWRC_TARGET_AVX512 ${avx512})
  set(integers net/kernels.simd.cpp net/frame_pairs.x86.cpp train/matmul.x86.cpp)
  add_build(AVX2_VNNI "${integers}" -DHWRC_TARGET_AVX2 -DHWRC_TARGET_VNNI ${avx2} -mavxvnni)
  add_build(AVX512_VNNI "${integers}" -DHWRC_TARGET_AVX512 -DHWRC_TARGET_VNNI ${avx512}
            -mavx512vnni)
elseif(processor MATCHES "^(aarch64|arm64|ARM64)$")
  target_compile_definitions(hwrc_core PUBLIC $<BUILD_INTERFACE:HWRC_ARM>)
  add_build(DOT net/kernels.simd.cpp -DHWRC_TARGET_DOT -march=armv8.2-a+dotprod)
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
