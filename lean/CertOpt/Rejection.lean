import CertOpt.Lipo
import Mathlib.MeasureTheory.Measure.Lebesgue.EqHaar
import Mathlib.MeasureTheory.Measure.Real
import Mathlib.Probability.ConditionalProbability

/-!
# The probability that LIPO rejects a candidate

`E` is a finite-dimensional real space with any norm, and `μ` is its volume, in any unit. The law of
a uniform candidate in `X` is `μ[|X]`: volume conditioned on `X`.

## Main results

* `isProbabilityMeasure_uniform`: that law is a probability measure.
* `prob_rejected_le_sum_ball`: the chance of rejection is at most the balls' volumes over `X`'s.
* `prob_rejected_le_sum_pow`: the same, with each volume computed from the data.
* `prob_rejected_le`: it is at most `t * (D / k) ^ d * v / vol X`.
-/

open MeasureTheory Metric Module ProbabilityTheory

namespace CertOpt

/-- `SlopeLE` is Mathlib's notion of a Lipschitz function on a set. -/
lemma slopeLE_iff_lipschitzOnWith {α : Type*} [PseudoMetricSpace α] {L : NNReal} {f : α → ℝ}
    {X : Set α} : SlopeLE L f X ↔ LipschitzOnWith L f X := by
  simp only [SlopeLE, lipschitzOnWith_iff_dist_le_mul, Real.dist_eq]

variable {E : Type*} [NormedAddCommGroup E] [MeasurableSpace E]
variable (μ : Measure E) [μ.IsAddHaarMeasure] {X : Set E}

/-- Volume conditioned on a compact set of positive volume is a probability measure. -/
theorem isProbabilityMeasure_uniform (hX : IsCompact X) (hpos : 0 < μ X) :
    IsProbabilityMeasure μ[|X] :=
  cond_isProbabilityMeasure_of_finite hpos.ne' hX.measure_lt_top.ne

variable [NormedSpace ℝ E] [FiniteDimensional ℝ E] [BorelSpace E]
variable {ι : Type*} [Fintype ι] [Nonempty ι] {k D : ℝ} {f : E → ℝ} {x : ι → E}

/-- The chance of rejection is at most the total volume of the balls over the volume of `X`. -/
theorem prob_rejected_le_sum_ball (hX : IsCompact X) (hk : 0 < k) (x : ι → E) (y : ι → ℝ) :
    (μ[|X]).real (rejected k x y) ≤
      (∑ i, μ.real (ball (x i) ((best y - y i) / k))) / μ.real X := by
  have uniform : (μ[|X]).real (rejected k x y) = μ.real (X ∩ rejected k x y) / μ.real X := by
    simp only [measureReal_def, cond_apply hX.measurableSet, ENNReal.toReal_mul,
      ENNReal.toReal_inv, inv_mul_eq_div]
  rw [uniform, rejected_eq_iUnion_ball hk, Set.inter_iUnion]
  refine div_le_div_of_nonneg_right ?_ measureReal_nonneg
  refine (measureReal_iUnion_fintype_le _).trans (Finset.sum_le_sum fun i _ => ?_)
  exact measureReal_mono Set.inter_subset_right measure_ball_lt_top.ne

lemma measureReal_ball_le (c : E) {r : ℝ} (hr : 0 ≤ r) :
    μ.real (ball c r) ≤ r ^ finrank ℝ E * μ.real (ball 0 1) := by
  rw [← Measure.addHaar_real_closedBall μ c hr]
  exact measureReal_mono ball_subset_closedBall measure_closedBall_lt_top.ne

/-- The same bound from the data and the volume of the unit ball alone. -/
theorem prob_rejected_le_sum_pow (hX : IsCompact X) (hk : 0 < k) (x : ι → E) (y : ι → ℝ) :
    (μ[|X]).real (rejected k x y) ≤
      (∑ i, ((best y - y i) / k) ^ finrank ℝ E) * μ.real (ball 0 1) / μ.real X := by
  refine (prob_rejected_le_sum_ball μ hX hk x y).trans ?_
  rw [Finset.sum_mul]
  refine div_le_div_of_nonneg_right (Finset.sum_le_sum fun i _ => ?_) measureReal_nonneg
  exact measureReal_ball_le μ (x i) (div_nonneg (sub_nonneg.mpr (le_best y i)) hk.le)

/-- If `f` varies by at most `D` on `X`, the chance is at most `t * (D / k) ^ d * v / vol X`. -/
theorem prob_rejected_le (hX : IsCompact X) (hk : 0 < k) (hx : ∀ i, x i ∈ X)
    (hD : ∀ a ∈ X, ∀ b ∈ X, f a - f b ≤ D) :
    (μ[|X]).real (rejected k x fun i => f (x i)) ≤
      Fintype.card ι * (D / k) ^ finrank ℝ E * μ.real (ball 0 1) / μ.real X := by
  refine (prob_rejected_le_sum_pow μ hX hk x _).trans ?_
  refine div_le_div_of_nonneg_right ?_ measureReal_nonneg
  refine mul_le_mul_of_nonneg_right ?_ measureReal_nonneg
  rw [← nsmul_eq_mul, ← Finset.card_univ]
  refine Finset.sum_le_card_nsmul _ _ _ fun i _ => ?_
  obtain ⟨b, hb⟩ := exists_best_eq fun i => f (x i)
  have nonneg := sub_nonneg.mpr (le_best (fun i => f (x i)) i)
  refine pow_le_pow_left₀ (div_nonneg nonneg hk.le) (div_le_div_of_nonneg_right ?_ hk.le) _
  rw [hb]
  exact hD _ (hx b) _ (hx i)

lemma Tent.isCompact : IsCompact Tent.X :=
  isCompact_Icc

lemma Tent.sub_le (a : ℝ) (_ : a ∈ Tent.X) (b : ℝ) (hb : b ∈ Tent.X) :
    Tent.f a - Tent.f b ≤ 1 := by
  have small : |b| ≤ 1 := abs_le.mpr hb
  rw [Tent.f, Tent.f]
  linarith [abs_nonneg a]

example : IsProbabilityMeasure (volume[|Tent.X]) :=
  isProbabilityMeasure_uniform volume Tent.isCompact (by norm_num [Tent.X, Real.volume_Icc])

example := prob_rejected_le_sum_ball volume Tent.isCompact two_pos Tent.x Tent.x

example := prob_rejected_le_sum_pow volume Tent.isCompact two_pos Tent.x Tent.x

example := prob_rejected_le volume Tent.isCompact two_pos Tent.x_mem Tent.sub_le

end CertOpt
