cmake_minimum_required(VERSION 3.16)
project(pcglib LANGUAGES C)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
add_library(pcglib STATIC ${sources})
add_library(pcglib::pcglib ALIAS pcglib)
target_include_directories(pcglib PUBLIC src)
target_compile_features(pcglib PRIVATE c_std_99)
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  # With these, a square root is one instruction, and so is a multiply-add.
  target_compile_options(pcglib PRIVATE -fno-math-errno -ffp-contract=fast)
  target_link_libraries(pcglib PUBLIC m)
endif()

# A project that takes this folder with add_subdirectory gets the library alone.
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
  endif()
  add_subdirectory(examples)
endif()
