// The time and the memory that the compiler needs, against a minimal Odeint program.
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include "harness.hpp"
using namespace bench;

#ifndef COMPILE_COMMAND
#define COMPILE_COMMAND "g++ -std=c++20 -O3 -march=native -Iinclude -Idsl_examples ."
#endif

namespace {

// Compiles a file of the project, and returns the peak memory in MB.
double compile(const std::string& file) {
  const std::string command = COMPILE_COMMAND "/" + file + " -c -o /dev/null";
  const pid_t child = fork();
  if (child == 0) {
    execl("/bin/sh", "sh", "-c", command.c_str(), nullptr);
    _exit(127);
  }
  int status = 1;
  rusage usage{};
  require(child > 0 && wait4(child, &status, 0, &usage) == child && status == 0, command);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

// Against fixed limits. A brief run leaves these to the tests, which compile the same models.
void large_model(const std::string& name, const std::string& work, double most_seconds, double most_gigabytes) {
  double memory = 0;
  const double time = brief ? 0 : seconds([&] { memory = compile("benchmarks/compiled/" + name + ".cpp"); });
  row("R", "compile time, " + work, text("%g s", most_seconds), most_seconds / time, 1);
  row("R", "compiler memory, " + work, text("%g GB", most_gigabytes), 1024 * most_gigabytes / memory, 1);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  const std::vector<std::string> files{"benchmarks/compiled/odeint.cpp",       "benchmarks/compiled/pendulum.cpp",
                                       "dsl_examples/solar_system.cpp",        "dsl_examples/arm.cpp",
                                       "benchmarks/compiled/odeint_whole.cpp", "dsl_examples/two_files/main.cpp"};
  std::vector<double> memory(files.size());
  std::vector<Runner> runners;
  runners.reserve(files.size());
  for (std::size_t i = 0; i < files.size(); ++i)
    runners.push_back({files[i], [&, i] { memory[i] = compile(files[i]); }});
  runners = race("Compiling", runners, 1);
  for (std::size_t i = 0; i < files.size(); ++i) std::printf("  %-34s %11.0f MB\n", files[i].c_str(), memory[i]);

  const std::string peer = "Odeint with the headers that it needs";
  const std::string whole = "Odeint with all its headers";
  row("I", "compile time, pendulum, `Gauss<4>`", peer, runners[0].seconds / runners[1].seconds, 1);
  row("I", "compiler memory, pendulum", peer, memory[0] / memory[1], 1);
  row("I", "compile time, a file that uses an `AnyScheme`", "2 s", 2 / runners[5].seconds, 1);
  row("J", "compile time, outer solar system", whole, runners[4].seconds / runners[2].seconds, 0.25);
  row("J", "compiler memory, outer solar system", "1 GB", 1024 / memory[2], 1);
  row("J", "compile time, three-link arm", whole, runners[4].seconds / runners[3].seconds, 0.25);
  row("J", "compiler memory, three-link arm", "1 GB", 1024 / memory[3], 1);
  large_model("arm_of_one_var", "seven-joint arm with one `var`", 60, 2);
  large_model("chain_of_one_var", "chain of 20 with one `var`", 60, 2);
  large_model("arm_of_fields", "seven-joint arm from fields", 30, 1);
  large_model("chain_of_a_field", "chain from a field", 30, 1);
}
