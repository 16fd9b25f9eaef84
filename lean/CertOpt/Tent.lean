import CertOpt.Envelope

/-!
# The running example

The tent `z ↦ -|z|` on `[-1, 1]`, evaluated at both ends. Each main result is applied to it, which
shows that its hypotheses can all hold at once.
-/

namespace CertOpt.Tent

/-- The tent, with slope 1 and its maximum 0 at 0. -/
noncomputable def f (z : ℝ) : ℝ := -|z|

/-- The domain. -/
def X : Set ℝ := Set.Icc (-1) 1

/-- The two evaluated points. -/
def x : Bool → ℝ
  | false => -1
  | true => 1

lemma x_mem (i : Bool) : x i ∈ X := by
  cases i <;> norm_num [x, X]

lemma zero_mem : 0 ∈ X := by
  norm_num [X]

lemma f_x (i : Bool) : f (x i) = -1 := by
  cases i <;> norm_num [f, x]

lemma slopeLE : SlopeLE 1 f X := by
  intro a _ b _
  rw [f, f, neg_sub_neg, one_mul, dist_comm, Real.dist_eq]
  exact abs_abs_sub_abs_le_abs_sub b a

lemma isMaxOn : IsMaxOn f X 0 := by
  refine isMaxOn_iff.mpr fun z _ => ?_
  rw [f, f, abs_zero]
  exact neg_le_neg (abs_nonneg z)

/-- Both values read as `-1`, with an error of at most `1 / 4`. -/
lemma abs_sub_le (i : Bool) : |f (x i) - -1| ≤ 1 / 4 := by
  norm_num [f_x]

/-- Every point of the domain is within 1 of an end. -/
lemma exists_dist_le {z : ℝ} (hz : z ∈ X) : ∃ i, dist z (x i) ≤ 1 := by
  obtain ⟨lower, upper⟩ := hz
  rcases le_total z 0 with h | h
  · exact ⟨false, by rw [x, Real.dist_eq, abs_le]; constructor <;> linarith⟩
  · exact ⟨true, by rw [x, Real.dist_eq, abs_le]; constructor <;> linarith⟩

lemma envelope_le (c : ℝ) {z : ℝ} (hz : z ∈ X) : envelope 1 x (fun _ => c) z ≤ c + 1 := by
  obtain ⟨i, hi⟩ := exists_dist_le hz
  have h := envelope_le_cone 1 x (fun _ => c) z i
  linarith

end CertOpt.Tent
