// Files whose every failure is an Error that names them.
#pragma once

#include <sys/stat.h>
#include <unistd.h>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <discretum/core/errors.hpp>
#include <discretum/core/memory.hpp>
#include <filesystem>
#include <ios>
#include <memory>
#include <sstream>

namespace discretum::detail {

[[noreturn]] inline void fail_on_file(const char* action, const std::string& name, const char* reason) {
  throw Error(join(
      {"discretum: cannot ", action, " '", name, "': ", reason, "; check the folder, its rights and its free space"}));
}

struct FileCloser {
  void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
};

class OutputFile {
 public:
  // Errors speak of `shown`.
  OutputFile(const std::string& name, std::string shown)
      : shown_(std::move(shown)), file_(std::fopen(name.c_str(), "wb")) {
    require(file_ != nullptr);
  }
  explicit OutputFile(const std::string& name) : OutputFile(name, name) {}

  void write(std::string_view bytes) {
    require(std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) == bytes.size());
  }
  void sync() { require(std::fflush(file_.get()) == 0 && fsync(fileno(file_.get())) == 0); }

  // A full disk may show only here.
  void close() { require(std::fclose(file_.release()) == 0); }

 private:
  void require(bool succeeded) const {
    if (!succeeded) fail_on_file("write", shown_, std::strerror(errno));
  }

  std::string shown_;
  std::unique_ptr<std::FILE, FileCloser> file_;
};

inline constexpr int most_links = 40;  // in a row, as Linux allows

// Writes a file beside the old one, and renames it once it is whole. A link is followed, even to a file yet to be made.
template <class Write>
void replace_file(const std::string& name, Write write) {
  std::filesystem::path linked = name;
  std::error_code problem;
  for (int hops = 0; std::filesystem::is_symlink(linked, problem); ++hops) {
    if (hops == most_links) fail_on_file("write", name, std::strerror(ELOOP));
    linked = linked.parent_path() / std::filesystem::read_symlink(linked, problem);
  }
  const std::string target = linked.string();
  struct stat old{};
  const bool exists = stat(target.c_str(), &old) == 0;
  if (exists && !S_ISREG(old.st_mode)) fail_on_file("write", name, "it is not a regular file");
  static std::atomic<unsigned> serial = 0;
  const std::string fresh = join({target, ".", getpid(), "-", serial++, ".new"});
  try {
    OutputFile file(fresh, name);
    if (exists) chmod(fresh.c_str(), old.st_mode & 07777);
    write(file);
    file.sync();
    file.close();
    if (std::rename(fresh.c_str(), target.c_str()) != 0) fail_on_file("write", name, std::strerror(errno));
  } catch (...) {
    static_cast<void>(std::remove(fresh.c_str()));
    throw;
  }
}

inline std::string read_file(const std::string& name) {
  struct stat status{};
  if (stat(name.c_str(), &status) != 0) fail_on_file("read", name, std::strerror(errno));
  if (!S_ISREG(status.st_mode)) fail_on_file("read", name, "it is not a regular file");
  if (!fits_in_memory(static_cast<std::size_t>(status.st_size), 2))
    fail_on_file("read", name, "it does not fit in memory");
  const std::unique_ptr<std::FILE, FileCloser> file(std::fopen(name.c_str(), "rb"));
  std::string bytes(static_cast<std::size_t>(status.st_size), '\0');
  if (!file || std::fread(bytes.data(), 1, bytes.size(), file.get()) != bytes.size())
    fail_on_file("read", name, std::strerror(errno));
  return bytes;
}

// Digits that give the number back, in any locale.
template <Real T>
void append_digits(std::string& text, const T& number) {
#ifdef _LIBCPP_VERSION
  // Its to_chars rounds a long double to a double.
  if constexpr (std::same_as<T, long double>) {
    std::ostringstream digits;
    digits.imbue(std::locale::classic());
    digits.precision(std::numeric_limits<T>::max_digits10);
    digits << number;
    text += digits.str();
    return;
  }
#endif
  if constexpr (std::floating_point<T>) {
    char digits[48];
    text.append(digits, std::to_chars(digits, digits + sizeof digits, number).ptr);
  } else {
    text += number.str(std::numeric_limits<T>::max_digits10, std::ios_base::scientific);
  }
}

}  // namespace discretum::detail
