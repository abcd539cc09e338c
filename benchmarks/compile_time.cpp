// The time and the memory that the compiler needs, against a minimal Odeint program and against the first release.
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <filesystem>
#include <map>
#include "harness.hpp"
using namespace bench;

#ifndef COMPILER
#define COMPILER "g++ -std=c++20 -O3 -march=native"
#define FOLDERS "-Iinclude -Idsl_examples"
#define PROJECT "."
#endif

namespace {

// Runs the compiler, and returns its peak memory in MB. `options` come before the project's folders.
double run_compiler(const std::string& options, const std::string& job) {
  const std::string command = COMPILER " " + options + " " FOLDERS " " + job;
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

double compile(const std::string& file, const std::string& options = "") {
  return run_compiler(options, PROJECT "/" + file + " -c -o /dev/null");
}

// Returns the options that do what linking with discretum::precompiled does.
std::string precompile() {
  const std::string stub = in_folder("precompiled.hpp");
  std::ofstream(stub) << "#include <discretum/discretum.hpp>\n";
  run_compiler("", "-xc++-header " + stub + " -o " + stub + ".gch");
  return "-Winvalid-pch -Werror=invalid-pch -include " + stub;
}

void small_program(const std::string& precompiled) {
  std::map<std::string, double> memory;
  const auto runner = [&](const std::string& name, const std::string& file, const std::string& options = "") {
    return Runner{name, [=, &memory] { memory[name] = compile(file, options); }};
  };
  const auto runners =
      race("Compiling",
           {runner("Odeint", "benchmarks/compiled/odeint.cpp"), runner("pendulum", "benchmarks/compiled/pendulum.cpp"),
            runner("precompiled", "benchmarks/compiled/pendulum.cpp", precompiled),
            runner("AnyScheme", "dsl_examples/two_files/main.cpp")},
           2);
  row("I", "compile time, pendulum, `Gauss<4>`", runners[1], runners[0], 1);
  row("I", "the same with the precompiled header", runners[2], runners[0]);
  row("I", "compiler memory, pendulum", "Odeint", memory["Odeint"] / memory["pendulum"], 1);
  row("I", "compile time, a file that uses an `AnyScheme`", "2 s", 2 / runners[3].seconds, 1);
}

// scripts/bench takes the headers of the first release from the history, if the checkout has it.
void example(const std::string& name, const std::string& work, const std::string& precompiled, double target) {
  const std::string file = "dsl_examples/" + name + ".cpp";
  const std::string first = in_folder("first_release/include");
  double memory = 0;
  std::vector<Runner> runners{{"today", [&] { memory = compile(file); }},
                              {"precompiled", [&] { compile(file, precompiled); }},
                              {"the first release", [&] { compile(file, "-I" + first); }}};
  if (!std::filesystem::exists(first)) runners[2] = {runners[2].name, {}, "not in this checkout"};
  runners = race("Compiling the " + work, runners, 1);
  row("J", "compile time, " + work, runners[0], runners[2], target);
  row("J", "the same with the precompiled header", runners[1], runners[2]);
  row("J", "compiler memory, " + work, "1 GB", 1024 / memory, 1);
}

void large_model(const std::string& name, const std::string& work, double most_seconds, double most_gigabytes) {
  double memory = 0;
  const double time = seconds([&] { memory = compile("benchmarks/compiled/" + name + ".cpp"); });
  row("R", "compile time, " + work, text("%g s", most_seconds), most_seconds / time, 1);
  row("R", "compiler memory, " + work, text("%g GB", most_gigabytes), 1024 * most_gigabytes / memory, 1);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  const std::string precompiled = precompile();
  small_program(precompiled);
  if (brief) return 0;  // the tests compile the other models
  example("solar_system", "outer solar system", precompiled, 1.5);
  example("arm", "three-link arm", precompiled, 2);
  large_model("arm_of_one_var", "seven-joint arm with one `var`", 60, 2);
  large_model("chain_of_one_var", "chain of 20 with one `var`", 60, 2);
  large_model("arm_of_fields", "seven-joint arm from fields", 30, 1);
  large_model("chain_of_a_field", "chain from a field", 30, 1);
}
