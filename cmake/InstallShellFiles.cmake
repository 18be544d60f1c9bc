# Run at install time. The man pages and the completions come from the programs themselves.

# run(file command...) writes what the command prints to a draft.
function(run file)
  cmake_path(GET file PARENT_PATH folder)
  file(MAKE_DIRECTORY ${drafts}/${folder})
  execute_process(COMMAND ${ARGN} OUTPUT_FILE ${drafts}/${file} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

# man_page(name program [command])
function(man_page name program)
  execute_process(COMMAND ${program} ${ARGN} --help OUTPUT_VARIABLE help COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCH "^[^\n]*" summary "${help}")
  string(REPLACE ";" "," summary "${summary}")
  # help2man wants the usage first, and knows a command only by its program's name. Newer
  # versions of CLI11 leave out the word "Usage".
  string(REGEX REPLACE "^([^\n]*)\n+(Usage: )?([^\n]*)(.*)" "Usage: \\3\n\n\\1\\4" help "${help}")
  string(REGEX REPLACE "\n([A-Z][A-Za-z]+):\n" "\n*\\1*\n" help "${help}")
  string(REPLACE "Usage: plbf ${ARGN} " "Usage: ${name} " help "${help}")
  string(REGEX REPLACE "\n  plbf " "\n  $ plbf " help "${help}")
  file(WRITE ${drafts}/help.txt "${help}")
  execute_process(COMMAND ${program} --version OUTPUT_VARIABLE version)
  string(REGEX MATCH "[0-9.]+" version "${version}")
  file(WRITE ${drafts}/${name} "#!/bin/sh\ncat '${drafts}/help.txt'\n")
  file(CHMOD ${drafts}/${name} PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
  run(share/man/man1/${name}.1 ${help2man} --no-info "--name=${summary}" --version-string=${version}
    "--source=plbf ${version}" ${drafts}/${name})
  set(page ${drafts}/share/man/man1/${name}.1)
  file(READ ${page} text)
  string(REPLACE ".B plbf-${ARGN}\n" ".B plbf ${ARGN}\n" text "${text}")
  file(WRITE ${page} "${text}")
endfunction()

file(REMOVE_RECURSE ${drafts})
run(share/bash-completion/completions/plbf ${plbf} completion bash)
run(share/zsh/vendor-completions/_plbf ${plbf} completion zsh)
run(share/fish/vendor_completions.d/plbf.fish ${plbf} completion fish)

find_program(help2man help2man)
if(help2man)
  man_page(plbfd ${plbfd})
  man_page(plbf ${plbf})
  execute_process(COMMAND ${plbf} __complete "" OUTPUT_VARIABLE commands COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "[a-z]+" commands "${commands}")
  foreach(command IN LISTS commands)
    man_page(plbf-${command} ${plbf} ${command})
  endforeach()
else()
  message(WARNING "There is no help2man, so no man pages are installed.")
endif()

cmake_path(ABSOLUTE_PATH data_dir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX})
file(INSTALL ${drafts}/share/ DESTINATION ${data_dir})
