import CertOpt.Bisection
import CertOpt.Crowding
import CertOpt.LowerBound

/-!
# The papers' constants in `d` dimensions

In any norm, `CertOpt.Crowding` bounds how many points a ball can hold. That turns the bounds of
`CertOpt.Doo` and `CertOpt.LowerBound` into Proposition 1 and Theorem 2 of Bachoc, Cesari and
Gerchinovitz.

## Main results

* `doo_card_le_mul`: DOO certifies within a constant times the packing sum.
* `mul_packingSum_le_of_certified`: no certified method does much better.
* `mul_packingSum_lt_of_certified`: the same with the paper's weaker constant.
-/

open Module

namespace CertOpt

variable {E : Type*} [NormedAddCommGroup E] [NormedSpace ℝ E] [FiniteDimensional ℝ E]

variable {X : Set E} {K n m S : ℕ} {R δ ν L L₀ ε₀ ε : ℝ} {f : E → ℝ} {p : E}

/-- DOO's evaluations until it certifies `ε`, and the one more with which the paper reports it. -/
theorem doo_card_le_mul {T : CellTree X K R δ ν} {pick : ℕ → List (Fin K)} (hL : 0 < L)
    (hR : 0 < R) (hν : 0 < ν) (hε : 0 < ε) (hm : ε₀ ≤ 2 ^ m * ε)
    (hdepth : ∀ z ∈ X, f p - f z ≤ ε₀) (hp : p ∈ X) (hf : SlopeLEAround L f X p)
    (hwide : ∃ a ∈ X, ∃ b ∈ X, ε < L * dist a b)
    (hrun : ∀ t < n, T.IsStep L f pick t ∧ T.IsOpen L f pick ε t)
    (hS : packingSum L f X (f p) ε₀ ε m ≤ S) :
    (T.evaluated pick n).card + 1 ≤
      (1 + K * if R ≤ ν then 1 else (1 + 2 * (R / ν)) ^ finrank ℝ E) * (S : ℝ) := by
  have steps := doo_steps_le hL hR hν hε.le hm hdepth hp hf hrun
  obtain ⟨a, ha, b, hb, far⟩ := hwide
  have two : (2 : ℝ) ≤ S := by
    exact_mod_cast (two_le_packingSum hL hε.le hm hdepth hp hf ha hb far).trans hS
  have count : ((T.evaluated pick n).card : ℝ) ≤ n * K + 1 := by
    exact_mod_cast CellTree.card_evaluated_le
  suffices (n : ℝ) ≤ S * if R ≤ ν then 1 else (1 + 2 * (R / ν)) ^ finrank ℝ E by
    linarith [mul_le_mul_of_nonneg_right this K.cast_nonneg]
  split_ifs with order
  · have smaller := mul_le_of_le_one_right hL.le ((div_le_one hν).mpr order)
    rw [mul_one]
    exact_mod_cast (steps.trans (packingSum_mono (by positivity) smaller hε.le)).trans hS
  · have scaled :=
      steps.trans ((crowdLE_finrank (by positivity)).packingSum_mul_le (by positivity) hL hε)
    have whole : (n : ℝ) ≤ S * ⌊(1 + 2 * (R / ν)) ^ finrank ℝ E⌋₊ := by
      exact_mod_cast scaled.trans (mul_le_mul' hS le_rfl)
    exact whole.trans (mul_le_mul_of_nonneg_left (Nat.floor_le (by positivity)) S.cast_nonneg)

variable {A : Method E}

/-- A method that certifies `ε` on `f` needs nearly as many evaluations as the packing sum. -/
theorem mul_packingSum_le_of_certified (hA : A.Certifies L X n) (hL₀ : 0 ≤ L₀) (hL : L₀ < L)
    (hε : 0 < ε) (hf : SlopeLE L₀ f X) (hmax : IsMaxOn f X p) (hgap : A.gap (A.values f n) ≤ ε)
    (hS : S ≤ packingSum L f X (f p) ε₀ ε m) :
    ((1 - L₀ / L) / 7) ^ finrank ℝ E * S / (m + 1) ≤ n + 1 := by
  have pos := hL₀.trans_lt hL
  have spare := sub_pos.mpr hL
  have whole : (S : ℝ) ≤ (m + 1) * ((n + 1) * ⌊(1 + 2 * (3 * L / (L - L₀))) ^ finrank ℝ E⌋₊) := by
    exact_mod_cast hS.trans
      (packingSum_le_of_certified hA hL₀ hL hε hf hmax hgap (crowdLE_finrank (by positivity)))
  have seven : 1 + 2 * (3 * L / (L - L₀)) ≤ 7 * L / (L - L₀) := by
    field_simp
    linarith
  have crowd := (Nat.floor_le (by positivity)).trans
    (pow_le_pow_left₀ (by positivity) seven (finrank ℝ E))
  rw [show (1 - L₀ / L) / 7 = (7 * L / (L - L₀))⁻¹ by field_simp, inv_pow,
    div_le_iff₀' (by positivity), inv_mul_le_iff₀' (by positivity), mul_assoc]
  exact whole.trans (by gcongr)

/-- The bound as the paper prints it. -/
theorem mul_packingSum_lt_of_certified (hA : A.Certifies L X n) (hn : 1 ≤ n) (hL₀ : 0 ≤ L₀)
    (hL : L₀ < L) (hε : 0 < ε) (hf : SlopeLE L₀ f X) (hmax : IsMaxOn f X p)
    (hgap : A.gap (A.values f n) ≤ ε) (hS : S ≤ packingSum L f X (f p) ε₀ ε m) :
    ((1 - L₀ / L) / 128) ^ finrank ℝ E * S / (m + 1) / 4 < n := by
  have sharper := mul_packingSum_le_of_certified hA hL₀ hL hε hf hmax hgap hS
  have spare : 0 < 1 - L₀ / L := sub_pos.mpr ((div_lt_one (hL₀.trans_lt hL)).mpr hL)
  have weaker : ((1 - L₀ / L) / 128) ^ finrank ℝ E * S / (m + 1) ≤
      ((1 - L₀ / L) / 7) ^ finrank ℝ E * S / (m + 1) := by
    gcongr
    norm_num
  linarith [show (1 : ℝ) ≤ n by exact_mod_cast hn]

lemma Tent.packingSum_le {ε : ℝ} (hε : 0 < ε) :
    ∃ S : ℕ, packingSum 1 Tent.f Tent.X (Tent.f 0) 1 ε 1 ≤ S := by
  have term {s : Set ℝ} (hs : s ⊆ Tent.X) {r : ℝ} (hr : 0 < r) : ∃ C : ℕ, packing s (r / 1) ≤ C :=
    ⟨_, packing_le fun t ht apart => Nat.cast_le.mpr
      (crowdLE_finrank (q := 1 / r) (by positivity) _ (by positivity) 0 t
        (fun a ha => by simpa [hr.ne'] using abs_le.mpr (hs (ht ha))) apart)⟩
  obtain ⟨a, top⟩ := term (s := nearTop Tent.f Tent.X (Tent.f 0) ε) (fun _ h => h.1) hε
  obtain ⟨b, rest⟩ := term (s := layer Tent.f Tent.X (Tent.f 0) 1 ε 0) (fun _ h => h.1.1)
    (hε.trans_le (le_level 1 ε 1))
  exact ⟨a + b, by rw [packingSum, Finset.sum_range_one, Nat.cast_add]; exact add_le_add top rest⟩

example := doo_card_le_mul (m := 1) one_pos one_pos one_pos one_half_pos (by norm_num) Tent.depth_le
  Tent.zero_mem (Tent.slopeLE.around Tent.zero_mem)
  ⟨_, Tent.x_mem true, _, Tent.zero_mem, by norm_num [Tent.x]⟩ Bisection.first_step
  (Tent.packingSum_le one_half_pos).choose_spec

lemma Tent.one_le_packingSum : (1 : ℕ) ≤ packingSum 2 Tent.f Tent.X (Tent.f 0) 4 2 1 :=
  le_add_right (Apart.card_le (s := {0}) (by simp [Apart]) (by simp [nearTop, Tent.zero_mem]))

example := packingSum_le_of_certified (ε₀ := 4) (m := 1) Tent.certifies zero_le_one one_lt_two
  two_pos Tent.slopeLE Tent.isMaxOn le_rfl (crowdLE_finrank (by norm_num))

example := mul_packingSum_le_of_certified Tent.certifies zero_le_one one_lt_two two_pos Tent.slopeLE
  Tent.isMaxOn le_rfl Tent.one_le_packingSum

example := mul_packingSum_lt_of_certified Tent.certifies le_rfl zero_le_one one_lt_two two_pos
  Tent.slopeLE Tent.isMaxOn le_rfl Tent.one_le_packingSum

end CertOpt
