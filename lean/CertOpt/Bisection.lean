import CertOpt.Doo
import CertOpt.Piyavskii

/-!
# The running example of DOO

Halving `[-1, 1]` again and again gives a `CellTree`, so the hypotheses of `CertOpt.Doo` can all
hold.
-/

namespace CertOpt.Bisection

/-- The centre of a cell at depth `h`, in units of `1 / 2 ^ h`. -/
def place : List (Fin 2) → ℤ
  | [] => 0
  | k :: v => 2 * place v + 2 * k.val - 1

lemma abs_place_lt : ∀ v, |place v| < 2 ^ v.length
  | [] => by simp [place]
  | k :: v => by
    have parent := abs_place_lt v
    rw [abs_lt] at parent ⊢
    rw [place, List.length_cons, pow_succ]
    omega

lemma place_injective : ∀ v w, v.length = w.length → place v = place w → v = w
  | [], [], _, _ => rfl
  | j :: v, k :: w, depth, same => by
    have parity : place v % 2 = place w % 2 := by
      cases v <;> cases w <;> grind [place]
    rw [place, place] at same
    rw [place_injective v w (by simpa using depth) (by omega), show j = k by omega]

lemma place_ne {v w : List (Fin 2)} {n : ℕ} (ne : v ≠ w) (depth : v.length = w.length + n) :
    place v ≠ place w * 2 ^ n := by
  cases n with
  | zero => simpa using mt (place_injective v w depth) ne
  | succ n =>
    obtain _ | ⟨k, v⟩ := v
    · simp at depth
    · rw [place, pow_succ, ← mul_assoc]
      omega

noncomputable def centre (v : List (Fin 2)) : ℝ :=
  place v * (1 / 2) ^ v.length

lemma centre_apart {v w : List (Fin 2)} (ne : v ≠ w) (deeper : w.length ≤ v.length) :
    (1 / 2) ^ v.length ≤ dist (centre v) (centre w) := by
  obtain ⟨n, depth⟩ := Nat.exists_eq_add_of_le deeper
  have whole : (1 : ℝ) ≤ |(place v : ℝ) - place w * 2 ^ n| := by
    exact_mod_cast Int.one_le_abs (sub_ne_zero.mpr (place_ne ne depth))
  have units : centre v - centre w = (place v - place w * 2 ^ n) * (1 / 2) ^ v.length := by
    simp only [centre, depth, pow_add, div_pow, one_pow]
    field_simp
  rw [Real.dist_eq, units, abs_mul, abs_of_pos (a := (1 / 2 : ℝ) ^ v.length) (by positivity)]
  exact le_mul_of_one_le_left (by positivity) whole

noncomputable def tree : CellTree Tent.X 2 1 (1 / 2) 1 where
  cell v := {z | |z - centre v| ≤ (1 / 2) ^ v.length}
  centre := centre
  root z hz := by simpa [centre, place] using abs_le.mpr hz
  split v z hz := by
    obtain ⟨low, high⟩ := abs_le.mp (show |z - centre v| ≤ (1 / 2) ^ v.length from hz)
    refine Set.mem_iUnion.mpr ⟨if z ≤ centre v then 0 else 1, (abs_le (G := ℝ)).mpr ?_⟩
    split <;> simp only [centre, place, List.length_cons, pow_succ] at * <;>
      push_cast [Fin.val_zero, Fin.val_one] <;> constructor <;> linarith
  centre_mem v _ := by
    have size : |(place v : ℝ)| ≤ 2 ^ v.length := by exact_mod_cast (abs_place_lt v).le
    refine abs_le.mp ?_
    rwa [centre, div_pow, one_pow, mul_one_div, abs_div, abs_pow, abs_two,
      div_le_one (by positivity)]
  radius _ _ hz := by rwa [one_mul]
  apart v w _ _ ne := by
    rcases le_total w.length v.length with order | order
    · simpa only [max_eq_left order, one_mul] using centre_apart ne order
    · simpa only [max_eq_right order, one_mul, dist_comm] using centre_apart ne.symm order

/-- The first step on the tent splits the root, with a gap of 1. -/
lemma first_step (t : ℕ) (ht : t < 1) :
    tree.IsStep 1 Tent.f (fun _ => []) t ∧ tree.IsOpen 1 Tent.f (fun _ => []) (1 / 2) t := by
  obtain rfl := Nat.lt_one_iff.mp ht
  have only {v} (hv : v ∈ tree.evaluated (fun _ => []) 0) : v = [] := by
    simpa using (CellTree.mem_evaluated.mp hv).1
  refine ⟨⟨⟨CellTree.mem_evaluated.mpr ⟨.inl rfl, 0, tree.root Tent.zero_mem⟩, by simp⟩,
    isMaxOn_iff.mpr fun v hv => by rw [only hv.1]⟩, fun v hv => ?_⟩
  norm_num [only hv, CellTree.upper]

example := doo_le_upper (n := 0) zero_le_one Tent.zero_mem (Tent.slopeLE.around Tent.zero_mem)
  fun t ht => (first_step t (by omega)).1

example := doo_card_le (m := 1) one_pos one_pos one_pos (by norm_num) (by norm_num) Tent.depth_le
  Tent.zero_mem (Tent.slopeLE.around Tent.zero_mem) first_step

end CertOpt.Bisection
