import CertOpt.Curvature
import Checker.Rule
import Mathlib.Analysis.Real.Sqrt

/-!
# What a saved claim says

The checker works with fractions. Its claim is about functions of real variables, and this file says
how the two meet.

## Main definitions

* `Fits c f`: the function `f` agrees with the claim's evaluations and constants.
* `Holds c f`: the claim's bound and gap are true of `f`.
-/

open Checker Set

namespace CertOpt

variable {d : ℕ}

/-- A rational point, as a real one. -/
def real (x : Point d) : Fin d → ℝ :=
  fun k => x[k]

/-- The real points of a box. -/
def region (b : Box d) : Set (Fin d → ℝ) :=
  Icc (real b.lower) (real b.upper)

/-- The length of a vector in each norm. -/
noncomputable def length (p : Checker.Norm) (v : Fin d → ℝ) : ℝ :=
  match p with
  | .one => ∑ k, |v k|
  | .two => √(∑ k, v k ^ 2)
  | .inf => ⨆ k, |v k|

/-- The function whose maximum is sought: `f` or `-f`. -/
def goal (c : Claim d) (f : (Fin d → ℝ) → ℝ) (z : Fin d → ℝ) : ℝ :=
  c.sense.sign * f z

/-- From `p`, the goal falls no faster than `L` anywhere in the domain. -/
def FallsLE (c : Claim d) (f : (Fin d → ℝ) → ℝ) (L : ℝ) (p : Fin d → ℝ) : Prop :=
  ∀ a ∈ region c.domain, goal c f p - goal c f a ≤ L * length c.norm (real c.scale * (p - a))

/-- `f` has the recorded values, to within their errors, and the constants that the claim states. -/
structure Fits (c : Claim d) (f : (Fin d → ℝ) → ℝ) : Prop where
  values : ∀ row ∈ c.rows, ∀ e ∈ row.error,
    real row.x ∈ region c.domain → |f (real row.x) - row.y| ≤ (e : ℚ)
  slope : ∀ L ∈ c.lipschitz, match c.assume with
    | .global => ∀ p ∈ region c.domain, FallsLE c f (L : ℚ) p
    | .aroundOptimum =>
      ∃ p ∈ region c.domain, IsMaxOn (goal c f) (region c.domain) p ∧ FallsLE c f (L : ℚ) p
  bend : ∀ M ∈ c.curvature, BendLE (M : ℚ) (real c.scale) (goal c f) (region c.domain)

/-- `x` is in the domain, `f` never passes the bound, and `f x` is within the gap of the bound. -/
def Holds (c : Claim d) (f : (Fin d → ℝ) → ℝ) : Prop :=
  real c.x ∈ region c.domain ∧ match c.sense with
    | .max => (∀ z ∈ region c.domain, f z ≤ c.bound) ∧ c.bound - f (real c.x) ≤ c.gap
    | .min => (∀ z ∈ region c.domain, c.bound ≤ f z) ∧ f (real c.x) - c.bound ≤ c.gap

end CertOpt
