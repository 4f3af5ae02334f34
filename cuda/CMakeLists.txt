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
  set(codes compute_75)
  foreach(architecture ${wanted})
    if(architecture GREATER_EQUAL 75 AND known MATCHES "sm_${architecture}\n")
      string(APPEND codes ,sm_${architecture})
    endif()
  endforeach()
  # The kernels use nothing newer than Turing, so one PTX serves for all. CMake's own list would
  # compile the source again for each.
  set(CMAKE_CUDA_ARCHITECTURES OFF)
  set(targets --gpu-architecture=compute_75 --gpu-code=${codes})
endif()
enable_language(CUDA)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)  # CMake knows this only from 3.25.2.

# nvcc reads the standard headers three times for each file, so the files are compiled in groups.
function(make_group name)
  list(TRANSFORM ARGN REPLACE "(.+)" "#include \"${CMAKE_CURRENT_SOURCE_DIR}/\\1.cu\"\n")
  string(JOIN "" content ${ARGN})
  file(CONFIGURE OUTPUT ${name}.cu CONTENT "${content}")
  set(${name} ${CMAKE_CURRENT_BINARY_DIR}/${name}.cu PARENT_SCOPE)
endfunction()
make_group(images augment canvas dct lstm runtime)
make_group(texts beam_search ctc_loss details greedy summaries)
# The search must round as the CPU's does, or it would break ties differently.
set_source_files_properties(${texts} PROPERTIES COMPILE_OPTIONS -fmad=false)

add_library(hwrc_cuda STATIC ${images} ${texts})
set_target_properties(hwrc_cuda PROPERTIES CUDA_STANDARD 20 CUDA_RUNTIME_LIBRARY Static
                                           CUDA_VISIBILITY_PRESET hidden)
# With HWRC_WERROR, a spill to local memory on any target fails the build.
target_compile_options(hwrc_cuda PRIVATE ${targets} -Xcompiler=-Wall,-Wextra -Xptxas=--warn-on-spills)

hwrc_add_extension(_cuda bindings.cpp)
target_link_libraries(_cuda PRIVATE hwrc_cuda)
