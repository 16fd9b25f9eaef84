import CertOpt.Rejection
import Mathlib.MeasureTheory.Measure.Lebesgue.VolumeOfBalls

/-!
# The rejection bound in the Euclidean norm

## Main results

* `prob_rejected_le_euclidean`: the bound of `prob_rejected_le` with the unit ball's volume
  `π ^ (d / 2) / Γ (d / 2 + 1)` written out.
-/

open MeasureTheory Metric ProbabilityTheory
open scoped Real

namespace CertOpt

variable {d : ℕ} [NeZero d]

lemma volume_real_unitBall :
    volume.real (ball (0 : EuclideanSpace ℝ (Fin d)) 1) =
      π ^ (d / 2 : ℝ) / Real.Gamma (d / 2 + 1) := by
  have root : √π ^ d = π ^ (d / 2 : ℝ) := by
    rw [Real.sqrt_eq_rpow, ← Real.rpow_natCast, ← Real.rpow_mul Real.pi_pos.le, one_div_mul_eq_div]
  rw [measureReal_def, EuclideanSpace.volume_ball, Fintype.card_fin, ENNReal.ofReal_one, one_pow,
    one_mul, root, ENNReal.toReal_ofReal (by positivity)]

variable {ι : Type*} [Fintype ι] [Nonempty ι] {k D : ℝ}

/-- LIPO's rejection bound in `d` Euclidean dimensions. -/
theorem prob_rejected_le_euclidean {X : Set (EuclideanSpace ℝ (Fin d))}
    {f : EuclideanSpace ℝ (Fin d) → ℝ} {x : ι → EuclideanSpace ℝ (Fin d)}
    (hX : IsCompact X) (hk : 0 < k) (hx : ∀ i, x i ∈ X)
    (hD : ∀ a ∈ X, ∀ b ∈ X, f a - f b ≤ D) :
    (volume[|X]).real (rejected k x fun i => f (x i)) ≤
      Fintype.card ι * π ^ (d / 2 : ℝ) * D ^ d /
        (k ^ d * Real.Gamma (d / 2 + 1) * volume.real X) := by
  refine (prob_rejected_le volume hX hk hx hD).trans_eq ?_
  rw [finrank_euclideanSpace_fin, volume_real_unitBall, div_pow]
  ring

/-- The norm on the unit disc, evaluated at the centre. -/
example :=
  prob_rejected_le_euclidean (d := 2) (f := fun z => ‖z‖) (x := fun _ : Unit => 0) (D := 1)
    (isCompact_closedBall 0 1) two_pos (fun _ => mem_closedBall_self zero_le_one)
    fun _ ha b _ => (sub_le_self _ (norm_nonneg b)).trans (mem_closedBall_zero_iff.mp ha)

end CertOpt
