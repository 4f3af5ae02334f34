# Machine code from Turing to Blackwell, as far as this nvcc goes, and PTX for what comes later.
if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE known)
  foreach(architecture 75 80 90 100 120)
    if(known MATCHES "sm_${architecture}\n")
      list(APPEND CMAKE_CUDA_ARCHITECTURES ${architecture}-real)
      set(newest ${architecture})
    endif()
  endforeach()
  list(APPEND CMAKE_CUDA_ARCHITECTURES ${newest}-virtual)
endif()
enable_language(CUDA)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)  # CMake knows this only from 3.25.2.

file(GLOB kernels CONFIGURE_DEPENDS *.cu)
add_library(hwrc_cuda STATIC ${kernels})
set_target_properties(hwrc_cuda PROPERTIES CUDA_STANDARD 20 CUDA_RUNTIME_LIBRARY Static
                                           CUDA_VISIBILITY_PRESET hidden)
# With HWRC_WERROR, a spill to local memory on any target fails the build.
target_compile_options(hwrc_cuda PRIVATE -Xcompiler=-Wall,-Wextra -Xptxas=--warn-on-spills)

hwrc_add_extension(_cuda bindings.cpp)
target_link_libraries(_cuda PRIVATE hwrc_cuda)
