// Solves the small systems that come up at one time: for the highest derivatives of implicit equations, or for the
// velocities that go with momenta. From a good guess that takes straight-line code. The solver with pivots and damping
// steps in if that does not settle.
#pragma once

#include <discretum/graph/root_problem.hpp>
#include <discretum/model/programs.hpp>
#include <discretum/solver/dual_newton.hpp>

namespace discretum::detail {

template <class M, RootProblem (*Pose)(Derivation)>
struct RootSource {
  using Externals = typename M::Externals;
  using Model = M;
  static constexpr RootProblem problem = isolate(Pose(M::derivation));
  static constexpr Request request_from(const Derivation& model) { return isolate(Pose(model)).request; }
  static constexpr Request request() { return problem.request; }

  struct Corrected {
    using Externals = typename M::Externals;
    using Model = M;
    static constexpr Request request_from(const Derivation& model) {
      return with_correction(RootSource::request_from(model));
    }
    static constexpr Request request() { return with_correction(problem.request); }
  };
};

// The known values are the time, then `Known`. The culprit of a failure is an index of `Sought`.
template <class M, RootProblem (*Pose)(Derivation), Real T>
class Root {
  using Source = RootSource<M, Pose>;
  using Residuals = Evaluator<Source, T>;
  static constexpr int n = Source::problem.sought;
  static constexpr int known_count = Residuals::first_output - 1 - n;

 public:
  using Known = Row<T, known_count>;
  using Sought = Row<T, n>;

  explicit Root(const ConstantsOf<M, T>& constants) : corrections_(constants), residuals_(constants) {}

  // Improves the guess z to the solution, or leaves it.
  [[gnu::noinline]] Outcome operator()(BaseOf<T> time, const Known& known, Sought& z) const {
    using Program = Evaluator<typename Source::Corrected, T>;
    Row<T, Program::memory_size> memory;
    memory[0] = time;
    for (int i = 0; i < known_count; ++i) memory[1 + i] = known[i];
    corrections_.template run<Phase::step>(memory);
    corrections_.template run<Phase::iteration>(memory);
    const auto step = [&](const Sought& at, Sought& correction) DISCRETUM_FUSED {
      for (int i = 0; i < n; ++i) memory[1 + known_count + i] = at[i];
      corrections_.template run<Phase::late>(memory);
      const T* out = &memory[Program::first_output];
      bool solved = true;
      for (int i = 0; i < n; ++i) {
        solved =
            solved && magnitude(plain(out[i])) <= 2 * epsilon<T>() * plain(out[n + i]) && is_finite(plain(out[n + i]));
        correction[i] = -out[2 * n + i];
      }
      return solved;
    };
    if (QuickProblem<T, n, decltype(step)> quick{z, step}; quick.solve()) {
      z = quick.z;
      return {};
    }
    return search(time, known, z);
  }

  // The unknown in which the equations are singular at z, or -1. A root such as that of z |z| is still the only one
  // there, if the determinant has one sign on both sides of it. At a fold it has not.
  [[nodiscard]] DISCRETUM_COLD int singular_in(BaseOf<T> time, const Known& known, const Sought& z) const {
    const Residual residual{this, time, &known};
    MatrixStorage<T, n> storage;
    const int unknown = factor_jacobian(ResidualRef<T>(&residual), z, storage.matrix());
    if (unknown < 0) return unknown;
    using R = BaseOf<T>;
    const R least = detail::apply<fn::Pow>(tiny<R>(), R(1) / 8);  // whose seventh power is still a number
    Row<bool, 2> is_negative{};
    for (int side = 0; side < 2; ++side) {
      Sought beside = z;
      for (int i = 0; i < n; ++i) {
        const R by =
            (magnitude(plain(z[i])) * detail::apply<fn::Cbrt>(epsilon<R>()) + least) * (1 + static_cast<R>(i) / n);
        beside[i] += T(side == 0 ? by : R(-by));
      }
      if (factor_jacobian(ResidualRef<T>(&residual), beside, storage.matrix()) >= 0) return unknown;
      is_negative[side] = storage.matrix().determinant().is_negative;
    }
    return is_negative[0] == is_negative[1] ? -1 : unknown;
  }

 private:
  struct Residual {
    const Root* root;
    BaseOf<T> time;
    const Known* known;

    void operator()(const NoisyDual<T>* z, NoisyDual<T>* r) const {
      Row<NoisyDual<T>, known_count + n> inputs;
      for (int i = 0; i < known_count + n; ++i)
        inputs[i] = i < known_count ? NoisyDual<T>((*known)[i]) : z[i - known_count];
      const Row<NoisyDual<T>, n> values = root->residuals_.template outputs<n>(NoisyDual<T>(time), inputs);
      for (int i = 0; i < n; ++i) r[i] = values[i];
    }
  };

  DISCRETUM_COLD Outcome search(BaseOf<T> time, const Known& known, Sought& z) const {
    const Residual residual{this, time, &known};
    return search_by_newton(ResidualRef<T>(&residual), z);
  }

  Evaluator<typename Source::Corrected, T> corrections_;
  Residuals residuals_;
};

namespace posed {

// Known: y. Sought: the highest derivatives.
constexpr RootProblem highest_derivatives(Derivation model) {
  Ids inputs = model.stage_inputs();
  Ids residuals;
  for (int k = 0; k < model.structure.unknowns; ++k) {
    inputs.push(model.highest(k));
    residuals.push(model.residual(model.equations[k]));
  }
  return {request_of(model, inputs, residuals), residuals.size};
}

}  // namespace posed

// The impulse of the constraints changes the known p to P = p + G' m, so that `conditions` on v vanish.
// Known: q, p, and `more` extras. Sought: v, and with constraints P before it and m after it.
constexpr RootProblem impulse_problem(Derivation& model, int more, const Ids& conditions) {
  const int n = model.structure.unknowns;
  const int first_sought = n + more;
  Ids inputs = model.stage_inputs();
  for (int i = 0; i < first_sought; ++i) inputs[1 + n + i] = model.extra(i);
  inputs.size = 1 + n + first_sought;
  Ids residuals;
  for (int i = 0; conditions.size > 0 && i < n; ++i) {
    inputs.push(model.extra(first_sought + i));
    residuals.push(model.graph.add(model.extra(first_sought + i), -model.extra(i)));
  }
  for (const MatrixEntry& normal : model.normals) {
    const Id impulse = model.graph.multiply(normal.value, model.extra(first_sought + n + normal.row));
    residuals[normal.column] = model.graph.add(residuals[normal.column], -impulse);
  }
  for (int i = 0; i < n; ++i) {
    inputs.push(model.unknown(i, 1));
    residuals.push(model.graph.add(model.momentum[i], -model.extra(conditions.size > 0 ? first_sought + i : i)));
  }
  for (int c = 0; c < conditions.size; ++c) {
    inputs.push(model.extra(first_sought + n + c));
    residuals.push(conditions[c]);
  }
  return {request_of(model, inputs, residuals), residuals.size};
}

// The velocity that goes with p, and is tangent to the constraints.
constexpr RootProblem velocity_problem(Derivation model) {
  Ids conditions;
  for (const Equation& constraint : model.constraints) conditions.push(model.slip(constraint));
  return impulse_problem(model, 0, conditions);
}

// The velocity with which q lands on the constraints. The extras are the length of the step and the time at its end.
constexpr RootProblem landing_problem(Derivation model) {
  const int n = model.structure.unknowns;
  Ids conditions;
  for (const Equation& constraint : model.constraints) conditions.push(model.residual(constraint));
  substitute(model.graph, conditions, [&](Id id) {
    const Vertex v = model.graph.vertex[id];
    if (v.a == input::time) return model.graph.input(input::extra, n + 1, 0, reads::position);
    return v.a == input::unknown ? model.graph.add(id, model.graph.multiply(model.extra(n), model.unknown(v.b, 1)))
                                 : id;
  });
  return impulse_problem(model, 2, conditions);
}

}  // namespace discretum::detail
