import CertOpt.Packing
import Mathlib.Analysis.Normed.Module.Basic
import Mathlib.LinearAlgebra.FiniteDimensional.Defs

/-!
# How many points fit into a ball

In `d` dimensions and any norm, a ball of radius `q * r` holds at most `(1 + 2 * q) ^ d` points that
are more than `r` apart. The usual proof compares volumes. This one counts: `n` nested copies of `k`
such points are `k ^ n` points, and a grid has room for only so many.

## Main results

* `crowdLE_finrank`: that bound.
-/

open Module

namespace CertOpt

variable {E δ : Type*} [NormedAddCommGroup E] [NormedSpace ℝ E] {q r C : ℝ}

/-- Put a copy of the points so far at each point of `s`, enlarged by `(1 + 2 * q) ^ n`. -/
lemma exists_nested (φ : δ → E →ₗ[ℝ] ℝ) (hq : 0 < q) (hr : 0 < r) {c : E} {s : Finset E}
    (near : ∀ a ∈ s, dist a c ≤ q * r) (apart : Apart r s)
    (small : ∀ a ∈ s, ∀ k, |φ k (a - c)| ≤ C * (2 * q)) (n : ℕ) :
    ∃ t : Finset E, t.card = s.card ^ n ∧ Apart r t ∧ ∀ z ∈ t,
      ‖z‖ ≤ r / 2 * ((1 + 2 * q) ^ n - 1) ∧ ∀ k, |φ k z| ≤ C * ((1 + 2 * q) ^ n - 1) := by
  classical
  induction n with
  | zero => exact ⟨{0}, by simp [Apart]⟩
  | succ n ih =>
    obtain ⟨t, count, far, inside⟩ := ih
    simp only [pow_succ]
    have pos : 0 < (1 + 2 * q) ^ n := by positivity
    generalize (1 + 2 * q) ^ n = size at inside pos ⊢
    let place (u : E × E) := u.1 + size • (u.2 - c)
    have spread : ∀ u ∈ t ×ˢ s, ∀ v ∈ t ×ˢ s, u ≠ v → r < dist (place u) (place v) := by
      rintro ⟨z, a⟩ hu ⟨w, b⟩ hv ne
      rw [Finset.mem_product] at hu hv
      by_cases same : a = b
      · simpa [place, same] using far z hu.1 w hv.1 fun eq => ne (Prod.ext eq same)
      · have split : size • (a - b) = place (z, a) - place (w, b) - (z - w) := by
          simp only [place, smul_sub]
          abel
        have triangle := norm_sub_le (place (z, a) - place (w, b)) (z - w)
        rw [← split, norm_smul, Real.norm_of_nonneg pos.le, ← dist_eq_norm a,
          ← dist_eq_norm (place _)] at triangle
        linarith [mul_lt_mul_of_pos_left (apart a hu.2 b hv.2 same) pos, norm_sub_le z w,
          (inside z hu.1).1, (inside w hv.1).1]
    have distinct : Set.InjOn place ↑(t ×ˢ s) := fun u hu v hv same => by
      by_contra ne
      exact (spread u hu v hv ne).not_ge (by simpa [same] using hr.le)
    refine ⟨(t ×ˢ s).image place, ?_, ?_, Finset.forall_mem_image.mpr fun u hu => ?_⟩
    · rw [Finset.card_image_of_injOn distinct, Finset.card_product, count]
    · exact Finset.forall_mem_image.mpr fun u hu => Finset.forall_mem_image.mpr fun v hv ne =>
        spread u hu v hv fun same => ne (congrArg place same)
    · rw [Finset.mem_product] at hu
      refine ⟨(norm_add_le _ _).trans ?_, fun k => ?_⟩
      · rw [norm_smul, Real.norm_of_nonneg pos.le, ← dist_eq_norm]
        linarith [(inside _ hu.1).1, mul_le_mul_of_nonneg_left (near _ hu.2) pos.le]
      · rw [map_add, map_smul, smul_eq_mul]
        refine (abs_add_le _ _).trans ?_
        rw [abs_mul, abs_of_pos pos]
        linarith [(inside _ hu.1).2 k, mul_le_mul_of_nonneg_left (small _ hu.2 k) pos.le]

/-- No two of the points share a cell of a grid with the fine step `η`. -/
lemma card_le_grid [Fintype δ] (b : Basis δ ℝ E) {η : ℝ} (hη : 0 < η) (fine : η * ∑ k, ‖b k‖ ≤ r)
    {t : Finset E} (apart : Apart r t) {N : ℕ} (small : ∀ z ∈ t, ∀ k, |b.repr z k| ≤ N * η) :
    t.card ≤ (2 * N + 1) ^ Fintype.card δ := by
  classical
  have count := Finset.card_le_card_of_injOn (s := t) (fun z k => ⌊b.repr z k / η⌋)
    (t := Fintype.piFinset fun _ => Finset.Icc (-N : ℤ) N) (fun z hz => ?_) fun z hz w hw same => ?_
  · rwa [Fintype.card_piFinset, Finset.prod_const, Int.card_Icc, Finset.card_univ,
      show ((N : ℤ) + 1 - -N).toNat = 2 * N + 1 by omega] at count
  · refine Fintype.mem_piFinset.mpr fun k => Finset.mem_Icc.mpr ?_
    obtain ⟨low, high⟩ := abs_le.mp (small z hz k)
    refine ⟨Int.le_floor.mpr ((le_div_iff₀ hη).mpr (by simpa using low)), ?_⟩
    exact_mod_cast (Int.floor_le _).trans ((div_le_iff₀ hη).mpr high)
  · by_contra ne
    refine (apart z hz w hw ne).not_ge (le_trans ?_ fine)
    rw [dist_eq_norm, ← b.sum_repr (z - w), Finset.mul_sum]
    refine (norm_sum_le _ _).trans (Finset.sum_le_sum fun k _ => ?_)
    have close := (Int.abs_sub_lt_one_of_floor_eq_floor (congrFun same k)).le
    rw [← sub_div, abs_div, abs_of_pos hη, div_le_one hη] at close
    rw [norm_smul]
    exact mul_le_mul_of_nonneg_right (by simpa using close) (norm_nonneg _)

lemma le_of_pow_le_mul_pow {a b D : ℝ} (hb : 0 < b) (h : ∀ n : ℕ, a ^ n ≤ D * b ^ n) : a ≤ b := by
  by_contra! larger
  obtain ⟨n, hn⟩ := pow_unbounded_of_one_lt D ((one_lt_div hb).mpr larger)
  rw [div_pow, lt_div_iff₀ (by positivity)] at hn
  exact hn.not_ge (h n)

/-- A ball of radius `q * r` holds at most `(1 + 2 * q) ^ d` points that are more than `r` apart. -/
lemma crowdLE_finrank [FiniteDimensional ℝ E] (hq : 0 < q) :
    CrowdLE E q ⌊(1 + 2 * q) ^ finrank ℝ E⌋₊ := by
  intro r hr c s near apart
  let b := finBasis ℝ E
  obtain ⟨η, hη, fine⟩ := exists_pos_mul_lt hr (∑ k, ‖b k‖)
  obtain ⟨C, hC, small⟩ : ∃ C ≥ 0, ∀ a ∈ s, ∀ k, |b.coord k (a - c)| ≤ C * η * (2 * q) := by
    refine ⟨(∑ a ∈ s, ∑ k, |b.coord k (a - c)|) / (η * (2 * q)), ?_, fun a ha k => ?_⟩
    · exact div_nonneg (Finset.sum_nonneg fun _ _ => Finset.sum_nonneg fun _ _ => abs_nonneg _)
        (by positivity)
    · rw [mul_assoc, div_mul_cancel₀ _ (by positivity), ← Finset.sum_product']
      exact Finset.single_le_sum (f := fun u : E × _ => |b.coord u.2 (u.1 - c)|) (a := (a, k))
        (fun _ _ => abs_nonneg _) (by simpa using ha)
  refine Nat.le_floor (le_of_pow_le_mul_pow (D := (2 * C + 3) ^ finrank ℝ E) (by positivity)
    fun n => ?_)
  obtain ⟨t, count, far, inside⟩ := exists_nested b.coord hq hr near apart small n
  have large : 1 ≤ (1 + 2 * q) ^ n := one_le_pow₀ (by linarith)
  have grid := card_le_grid b hη (by linarith) far (N := ⌈C * (1 + 2 * q) ^ n⌉₊) fun z hz k =>
    ((inside z hz).2 k).trans
      (by nlinarith [Nat.le_ceil (C * (1 + 2 * q) ^ n), mul_nonneg hC hη.le])
  rw [count, Fintype.card_fin, ← Nat.cast_le (α := ℝ)] at grid
  push_cast at grid
  rw [pow_right_comm, ← mul_pow]
  refine grid.trans (pow_le_pow_left₀ (by positivity) ?_ _)
  linarith [Nat.ceil_lt_add_one (mul_nonneg hC (zero_le_one.trans large))]

end CertOpt
