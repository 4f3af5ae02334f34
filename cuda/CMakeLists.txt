# Machine code for the GPUs that are present, and PTX, which a driver compiles for any other. With
# HWRC_CUDA_EVERY_GPU, machine code from Turing to Blackwell, as far as this nvcc goes.
if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  if(HWRC_CUDA_EVERY_GPU)
    set(wanted 75 80 90 100 120)
  else()
    execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                    OUTPUT_VARIABLE present ERROR_QUIET)
    string(REPLACE "." "" present "${present}")
    string(REGEX MATCHALL "[0-9]+" wanted "${present}")
    list(REMOVE_DUPLICATES wanted)
  endif()
  execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE known)
  foreach(architecture ${wanted})
    if(known MATCHES "sm_${architecture}\n")
      list(APPEND CMAKE_CUDA_ARCHITECTURES ${architecture}-real)
    endif()
  endforeach()
  list(APPEND CMAKE_CUDA_ARCHITECTURES 75-virtual)
endif()
enable_language(CUDA)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)  # CMake knows this only from 3.25.2.

file(GLOB kernels CONFIGURE_DEPENDS *.cu)
add_library(hwrc_cuda STATIC ${kernels})
set_target_properties(hwrc_cuda PROPERTIES CUDA_STANDARD 20 CUDA_RUNTIME_LIBRARY Static
                                           CUDA_VISIBILITY_PRESET hidden)
# With HWRC_WERROR, a spill to local memory on any target fails the build.
target_compile_options(hwrc_cuda PRIVATE -Xcompiler=-Wall,-Wextra -Xptxas=--warn-on-spills)

# The search must round as the CPU's does, or it would break ties differently.
set_source_files_properties(beam_search.cu greedy.cu PROPERTIES COMPILE_OPTIONS -fmad=false)

hwrc_add_extension(_cuda bindings.cpp)
target_link_libraries(_cuda PRIVATE hwrc_cuda)
