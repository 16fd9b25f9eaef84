import CertOpt.Cells
import CertOpt.Faces

/-!
# The checker is sound

Under a bound on the slope alone, every point lies in a cell that a cone settles. With curvature, or
a slope that holds around the optimum alone, the same argument is made at a maximiser.

## Main results

* `holds_of_check`: if the checker accepts a claim, it is true of every function that fits it.
-/

open Checker Set

namespace CertOpt

variable {d : ℕ} {c : Claim d} {f : (Fin d → ℝ) → ℝ} {p : Fin d → ℝ}

lemma Fits.onRow (hf : Fits c f) {i : ℕ} {test : Point d → ℚ → ℚ → Bool} (h : c.onRow i test) :
    ∃ x y e, test x y e ∧ real x ∈ region c.domain ∧
      |goal c f (real x) - c.sense.sign * y| ≤ e := by
  simp only [Claim.onRow, Option.any_eq_true, Bool.and_eq_true] at h
  obtain ⟨row, found, e, known, ⟨-, inside⟩, passes⟩ := h
  refine ⟨row.x, row.y, e, passes, mem_of_holds inside, ?_⟩
  have value := hf.values row (Array.mem_of_getElem? found) e known (mem_of_holds inside)
  rw [goal, ← mul_sub, abs_mul]
  cases c.sense <;> simpa [Sense.sign] using value

/-- A point at which both rules hold: that of the cones, and that of the paraboloids. -/
structure Bounded (c : Claim d) (f : (Fin d → ℝ) → ℝ) (p : Fin d → ℝ) : Prop where
  mem : p ∈ region c.domain
  cones : ∀ L ∈ c.lipschitz, FallsLE c f (L : ℚ) p
  peak : ∀ M ∈ c.curvature, IsMaxOn (goal c f) (region c.domain) p

lemma Fits.exists_bounded (hf : Fits c f) {z : Fin d → ℝ} (hz : z ∈ region c.domain) :
    ∃ p, Bounded c f p ∧ goal c f z ≤ goal c f p := by
  have slope := hf.slope
  by_cases everywhere : ∀ L ∈ c.lipschitz, ∀ p ∈ region c.domain, FallsLE c f (L : ℚ) p
  · cases known : c.curvature with
    | none => exact ⟨z, ⟨hz, fun L hL => everywhere L hL z hz, by simp [known]⟩, le_rfl⟩
    | some M =>
      obtain ⟨p, hp, hmax⟩ := exists_isMaxOn_of_bendLE (hf.bend M known) (hz.1.trans hz.2)
      exact ⟨p, ⟨hp, fun L hL => everywhere L hL p hp, fun _ _ => hmax⟩, hmax hz⟩
  · cases assume : c.assume <;> simp only [assume] at slope
    · exact absurd slope everywhere
    · obtain ⟨L, hL, -⟩ := not_forall₂.mp everywhere
      obtain ⟨p, hp, hmax, falls⟩ := slope L hL
      exact ⟨p, ⟨hp, fun _ hL' => Option.mem_unique hL hL' ▸ falls, fun _ _ => hmax⟩, hmax hz⟩

lemma Bounded.le_of_settles (hp : Bounded c f p) (hf : Fits c f) (hc : c.constantsOk)
    {mayCentre : Box d → Point d → Bool} {reason : Leaf} {cell : Box d}
    (h : c.settles mayCentre reason cell) (mem : p ∈ region cell)
    (centred : ∀ x, mayCentre cell x → real x ∈ region c.domain →
      InFaceOf (real c.domain.lower) (real c.domain.upper) p (real x)) :
    goal c f p ≤ c.sense.sign * c.bound := by
  simp only [Claim.constantsOk, Bool.and_eq_true, Option.all_eq_true, decide_eq_true_eq] at hc
  obtain ⟨⟨slopes, bends⟩, scales⟩ := hc
  cases reason with
  | outside => exact absurd hp.mem (notMem_of_misses h mem)
  | cone i =>
    obtain ⟨L, known, row⟩ := (Option.any_eq_true _ _).mp h
    obtain ⟨x, y, e, within, inside, value⟩ := hf.onRow row
    have hL : (0 : ℝ) ≤ L := Rat.cast_nonneg.mpr (slopes L known)
    have near := length_le within (v := fun k => L * (real c.scale * (p - real x)) k) fun k => by
      rw [abs_mul, abs_of_nonneg hL, Rat.cast_mul]
      exact mul_le_mul_of_nonneg_left (abs_scaled_le mem k (scales k)) hL
    rw [length_mul _ hL, Claim.room] at near
    push_cast at near
    linarith [hp.cones L known _ inside, (abs_le.mp value).2]
  | paraboloid i =>
    obtain ⟨M, known, row⟩ := (Option.any_eq_true _ _).mp h
    obtain ⟨x, y, e, passes, inside, value⟩ := hf.onRow row
    rw [Bool.and_eq_true, decide_eq_true_eq, ← Rat.cast_le (K := ℝ), Claim.room] at passes
    obtain ⟨allowed, low⟩ := passes
    have hM : (0 : ℝ) ≤ M := Rat.cast_nonneg.mpr (bends M known)
    have rule := le_paraboloid_of_isMaxOn (hf.bend M known) hp.mem (hp.peak M known)
      (centred x allowed inside) value
    have near : sqDist (real c.scale) p (real x) ≤ _ :=
      sum_sq_le fun k => abs_scaled_le mem k (scales k)
    push_cast at low
    linarith [mul_le_mul_of_nonneg_left near hM]

lemma Bounded.le_of_witnessOk (hp : Bounded c f p) (hf : Fits c f) (hc : c.constantsOk)
    (h : c.witnessOk) : goal c f p ≤ c.sense.sign * c.bound := by
  unfold Claim.witnessOk at h
  split at h
  · rw [Bool.and_eq_true] at h
    obtain ⟨reason, cell, settled, mem⟩ :=
      exists_settled h.2 ⟨_, List.mem_singleton_self _, mem_of_encloses h.1 hp.mem⟩
    exact hp.le_of_settles hf hc settled mem fun _ clear => inFaceOf_of_surrounds clear mem hp.mem
  · obtain ⟨sides, valid, on, smallest⟩ := exists_sides hp.mem
    obtain ⟨reason, cell, settled, mem⟩ :=
      exists_settled (test_of_everyFace h valid (by simp)) ⟨_, List.mem_singleton_self _, on⟩
    exact hp.le_of_settles hf hc settled mem fun _ held inside =>
      smallest _ inside (mem_of_holds held)

/-- If the checker accepts a claim, the claim is true of every function that fits it. -/
theorem holds_of_check (h : c.check = true) (hf : Fits c f) : Holds c f := by
  simp only [Claim.check, Claim.gapOk, Bool.and_eq_true] at h
  obtain ⟨⟨⟨constants, -, best⟩, -⟩, witness⟩ := h
  have bound (z) (hz : z ∈ region c.domain) : goal c f z ≤ c.sense.sign * c.bound :=
    let ⟨_, hp, higher⟩ := hf.exists_bounded hz
    higher.trans (hp.le_of_witnessOk hf constants witness)
  obtain ⟨x, y, e, passes, inside, value⟩ := hf.onRow best
  simp only [Bool.and_eq_true, decide_eq_true_eq] at passes
  obtain ⟨⟨rfl, -⟩, spans⟩ := passes
  have gap : c.sense.sign * c.bound - goal c f (real c.x) ≤ c.gap := by
    rw [← Rat.cast_le (K := ℝ)] at spans
    push_cast at spans
    linarith [(abs_le.mp value).1]
  refine ⟨inside, ?_⟩
  cases sense : c.sense <;> norm_num [goal, sense, Sense.sign] at bound gap ⊢
  · exact ⟨bound, gap⟩
  · exact ⟨bound, by linarith⟩

/-- On `[0, 1]`, with both constants 1 and both ends evaluated. Each corner has its paraboloid. -/
def twoEnds : Claim 1 where
  sense := .max
  domain := ⟨#v[0], #v[1]⟩
  rows := #[⟨#v[0], 0, some 0⟩, ⟨#v[1], 0, some 0⟩]
  norm := .two
  scale := #v[1]
  assume := .global
  lipschitz := some 1
  curvature := some 1
  best := 0
  x := #v[0]
  value := 0
  bound := 1 / 2
  gap := 1 / 2
  eps := none
  witness := .faces fun sides => match sides[0] with
    | .lower => [.leaf (.paraboloid 0)]
    | .free => [.cut 0 (1 / 2), .leaf (.cone 0), .leaf (.paraboloid 1)]
    | .upper => [.leaf (.paraboloid 1)]

example : Holds twoEnds fun _ => 0 := by
  refine holds_of_check (by decide +kernel) ⟨by simp [twoEnds], ?_, ?_⟩
  · rintro _ ⟨⟩ p _ a _
    simp [goal, twoEnds, length]
  · rintro _ ⟨⟩
    refine ⟨convex_Icc _ _, fun u _ v _ a b ha hb hab => ?_⟩
    obtain rfl : b = 1 - a := by linarith
    simp [goal, twoEnds, sqDist, real]
    nlinarith [mul_nonneg (mul_nonneg ha hb) (sq_nonneg (u 0 - v 0))]

end CertOpt
