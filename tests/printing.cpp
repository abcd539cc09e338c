#include <cstdlib>
#include <discretum/io.hpp>
#include <fstream>
#include <sstream>
#include "support/reference.hpp"
#include "support/solar_system.hpp"

namespace {
constexpr auto swing = integral(0.5 * square(D(x)) + g * cos(x));

void check_holds(const std::string& text, std::initializer_list<const char*> lines) {
  INFO(text);
  for (const char* line : lines) CHECK_MESSAGE(text.find(line) != std::string::npos, std::string(line));
}
}  // namespace

TEST_CASE("an expression prints as it was typed") {
  CHECK(to_string(swing) == "integral(0.5*D(x)^2 + g*cos(x))");
  CHECK(to_string(D(x) == -2 * (x - (y + 1)) / (g * k)) == "D(x) == (-2*(x - (y + 1)))/(g*k)");
  CHECK(to_string(where(x > 0 && !(y < 1), pow<-3, 2>(x), lag(D<Backward<2>>(x)))) ==
        "where(x > 0 && !(y < 1), x^(-3/2), lag(D<Backward<2>>(x)))");
  CHECK(to_latex(D(var<"theta">) / sqrt(var<"x1">)) == "\\frac{\\dot{{\\theta}}}{\\sqrt{x_{1}}}");
  std::ostringstream out;
  out << x + 1;
  CHECK(out.str() == "x + 1");
}

TEST_CASE("the pendulum under Forward<1> is the three-point stencil") {
  check_holds(to_string(embed<Forward<1>>(swing)),
              {"Forward<1>, variational form, order 1", "Kernel: explicit", "because the model is separable",
               "∇(Δ(x)) = -g*sin(x)", "(x[k+1] - 2*x[k] + x[k-1])/h^2 = -g*sin(x[k])"});
}

TEST_CASE("blocks print their weights, and other embeddings their stages") {
  check_holds(to_string(embed<Forward<2>>(D(x) == -k * x)),
              {"Δ2(x) = -k*x", "-0.5*(x[n+2] - 4*x[n+1] + 3*x[n])/h = -k*x[n]", "0.5*(x[n+2] - x[n])/h = -k*x[n+1]"});
  check_holds(to_string(embed<Lobatto<3>>(double_pendulum)),
              {"order 4", "SIMD lanes", "p_y[i] = x'[i]*cos(x[i] - y[i]) + y'[i]",
               "p_x[i] = p_x[k] + h*sum_j â[i,j]*F_x[j]", "b = 1/6, 2/3, 1/6"});
  check_holds(to_string(embed<Forward<5>>(swing)), {"order 2"});
}

TEST_CASE("names keep their letters and indices in LaTeX") {
  CHECK(to_latex(var<"omega_0">) == "{\\omega}_{0}");
  CHECK(to_latex(var<"θ₁"> + var<"Ω"> + var<"θ_x">) == "{\\theta}_{1} + {\\Omega} + {\\theta}_{x}");
  CHECK(to_latex(param<"k_on">) == "k_{\\textit{on}}");
  CHECK(to_latex(var<"Δϕ">) == "\\textit{\\ensuremath{\\Delta}\\ensuremath{\\varphi}}");
  CHECK(to_latex(var<"ж">) != to_latex(var<"щ">));
}

TEST_CASE("the LaTeX compiles") {
  constexpr auto odd = var<"θ">;
  constexpr auto awkward = param<"k_B%2">;
  std::ofstream("printed.tex") << "\\documentclass{article}\\usepackage{amsmath}\\begin{document}\n"
                               << to_latex(embed<Forward<1>>(swing)) << to_latex(embed<Backward<1>>(double_pendulum))
                               << to_latex(embed<Backward<3>>(D(D(odd)) == where(odd < 1e-20, awkward, pow(odd, g)) -
                                                                               integral(abs(odd))))
                               << to_latex(embed<Gauss<2>>(relativistic)) << to_latex(embed<Verlet>(solar::action))
                               << "$" << to_latex(D(var<"ω_0">) + var<"Δϕ"> + var<"é ж\xFF"> + var<"a_b_c~^\\">)
                               << "$\\end{document}\n";
  // NOLINTNEXTLINE(bugprone-command-processor): LaTeX is the judge
  CHECK(std::system("pdflatex -halt-on-error -interaction=batchmode printed.tex > /dev/null") == 0);
}
