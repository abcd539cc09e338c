// Files for the tests, which run in the build folder.
#pragma once

#include <discretum/io.hpp>
#include <fstream>
#include <sstream>
#include "common.hpp"

inline std::string contents(const std::string& name) {
  std::ostringstream text;
  text << std::ifstream(name, std::ios::binary).rdbuf();
  return text.str();
}

inline void put(const std::string& name, const std::string& text) { std::ofstream(name, std::ios::binary) << text; }

inline std::string replaced(std::string text, const std::string& old, const std::string& fresh) {
  for (std::size_t at = text.find(old); at != std::string::npos; at = text.find(old, at + fresh.size()))
    text.replace(at, old.size(), fresh);
  return text;
}
