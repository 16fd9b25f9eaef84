import CertOpt.Certificate

/-!
# No smaller bound is true

When exact data agree with the constant, the envelope is itself a function that they may have come
from.

## Main results

* `envelope_fits`: the envelope is `L`-Lipschitz and passes through the data.
* `forall_le_iff_envelope_le`: a number bounds every such function exactly when it bounds the
  envelope.
-/

namespace CertOpt

variable {α ι : Type*} [PseudoMetricSpace α] [Fintype ι] [Nonempty ι]
variable {L : ℝ} {X : Set α} {x : ι → α} {y : ι → ℝ}

lemma envelope_sub_le (hL : 0 ≤ L) (x : ι → α) (y : ι → ℝ) (a b : α) :
    envelope L x y a - envelope L x y b ≤ L * dist a b := by
  obtain ⟨i, lowest⟩ := exists_envelope_eq_cone L x y b
  have cone := envelope_le_cone L x y a i
  have triangle := mul_le_mul_of_nonneg_left (dist_triangle a b (x i)) hL
  linarith

lemma slopeLE_envelope (hL : 0 ≤ L) (x : ι → α) (y : ι → ℝ) (X : Set α) :
    SlopeLE L (envelope L x y) X := by
  intro a _ b _
  refine abs_sub_le_iff.mpr ⟨envelope_sub_le hL x y a b, ?_⟩
  rw [dist_comm]
  exact envelope_sub_le hL x y b a

lemma envelope_apply_eq (hy : ∀ i j, |y i - y j| ≤ L * dist (x i) (x j)) (i : ι) :
    envelope L x y (x i) = y i := by
  refine le_antisymm ?_ (le_envelope fun j => ?_)
  · have cone := envelope_le_cone L x y (x i) i
    rwa [dist_self, mul_zero, add_zero] at cone
  · have slope := (abs_le.mp (hy i j)).2
    linarith

/-- The envelope of consistent exact data is `L`-Lipschitz everywhere and fits the data. -/
theorem envelope_fits (hL : 0 ≤ L) (hy : ∀ i j, |y i - y j| ≤ L * dist (x i) (x j)) :
    SlopeLE L (envelope L x y) Set.univ ∧ ∀ i, envelope L x y (x i) = y i :=
  ⟨slopeLE_envelope hL x y Set.univ, envelope_apply_eq hy⟩

/-- `B` bounds every `L`-Lipschitz function that fits the data exactly if it bounds the envelope. -/
theorem forall_le_iff_envelope_le (hL : 0 ≤ L) (hx : ∀ i, x i ∈ X)
    (hy : ∀ i j, |y i - y j| ≤ L * dist (x i) (x j)) (B : ℝ) :
    (∀ g : α → ℝ, SlopeLE L g X → (∀ i, g (x i) = y i) → ∀ z ∈ X, g z ≤ B) ↔
      ∀ z ∈ X, envelope L x y z ≤ B := by
  constructor
  · exact fun h => h _ (slopeLE_envelope hL x y X) (envelope_apply_eq hy)
  · intro hB g hg fits z hz
    refine le_trans (le_envelope fun i => ?_) (hB z hz)
    have slope := hg.around hz (x i) (hx i)
    linarith [fits i]

lemma Tent.consistent (i j : Bool) : |(-1 : ℝ) - -1| ≤ 1 * dist (Tent.x i) (Tent.x j) := by
  rw [sub_self, abs_zero, one_mul]
  exact dist_nonneg

example : envelope 1 Tent.x (fun _ => -1) (Tent.x true) = -1 :=
  (envelope_fits zero_le_one Tent.consistent).2 true

example : ∀ z ∈ Tent.X, Tent.f z ≤ -1 + 1 :=
  (forall_le_iff_envelope_le zero_le_one Tent.x_mem Tent.consistent _).mpr
    (fun _ => Tent.envelope_le _) Tent.f Tent.slopeLE Tent.f_x

end CertOpt
