add_executable(check_board check_board/check_board.c)
target_link_libraries(check_board pcglib::pcglib)

if(UNIX)
  add_executable(clean_wav clean_wav/clean_wav.c clean_wav/wav.c)
  target_link_libraries(clean_wav pcglib::pcglib)
endif()
